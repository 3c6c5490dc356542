use std::sync::Arc;

use mixpot::{LinearSolver, Matrix, Registry, Result, conformance};
use mixpot_svd::Svd;

#[test]
fn it_conforms_under_its_name() -> Result<()> {
    let mut registry = Registry::new();
    mixpot_svd::register(&mut registry);
    conformance::solver(registry.solver::<f64>("svd")?).assert_passed();
    conformance::solver(registry.solver::<f32>("svd")?).assert_passed();
    Ok(())
}

#[test]
fn it_gives_the_shortest_solution_of_a_singular_system() -> Result<()> {
    // Both equations say x + 2y = 5.
    let matrix = Matrix::from_columns(2, vec![1.0f64, 3.0, 2.0, 6.0]);
    let mut solution = [0.0; 2];
    Svd.prepare(Arc::new(matrix), 1e-12)?.solve(&[5.0, 15.0], &mut solution)?;
    assert!((solution[0] - 1.0).hypot(solution[1] - 2.0) < 1e-12, "{solution:?}");
    Ok(())
}
