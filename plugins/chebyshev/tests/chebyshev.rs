use std::sync::Arc;

use mixpot::boundary::Circle;
use mixpot::potential::DensePotential;
use mixpot::{
    HistoryEvaluator, Matrix, Problem, Registry, Result, Settings, Simulation, Slab, Wall, WallGrid, conformance,
};
use mixpot_chebyshev::Chebyshev;

fn problem() -> Result<Problem> {
    let wall = Wall::curve(Circle::new([0.0; 2], 1.0)?).velocity(|[_, y], time| [y * time.sin().powi(4), 0.0]);
    Ok(Problem::interior().wall(wall).probes([[0.3, 0.2]]))
}

#[test]
fn it_conforms() {
    conformance::history(Chebyshev::<f64>::new).assert_passed();
    conformance::history(Chebyshev::<f32>::new).assert_passed();
}

#[test]
fn its_memory_grows_like_the_logarithm_of_the_steps() -> Result<()> {
    let grid = WallGrid::new(&problem()?, &Settings::new().points(8))?;
    let mut history = Chebyshev::<f64>::new(Arc::new(DensePotential::graded(grid)?))?;
    for _ in 0..2048 {
        history.push(&Slab::new(1.0 / 2048.0, Matrix::zeros(8, 2)))?;
    }
    assert!((11..=2 * 11).contains(&history.pieces()), "{}", history.pieces());
    Ok(())
}

#[test]
fn by_name_it_gives_the_direct_result_with_steps_of_any_length() -> Result<()> {
    let mut registry = Registry::new();
    let problem = problem()?;
    mixpot_chebyshev::register(&mut registry);
    let velocity = |history: &str| {
        let solution = Simulation::new(&problem, &Settings::new().history(history)).registry(&registry).run();
        solution.map(|solution| solution.probes()[0].velocity[0])
    };
    let difference = velocity("chebyshev")? - velocity("direct")?;
    assert!(difference.abs() < 1e-9, "{difference:e}");
    Ok(())
}
