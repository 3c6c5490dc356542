use std::f64::consts::TAU;

use mixpot::{Boundary, Case, Registry, Result, conformance};
use mixpot_polygon::Polygon;

const ELL: [[f64; 2]; 6] = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0]];

#[test]
fn it_conforms() -> Result<()> {
    conformance::boundary::<f64>(Polygon::new(&ELL, 0.2)?).assert_passed();
    conformance::boundary::<f32>(Polygon::new(&ELL, 0.2)?).assert_passed();
    Ok(())
}

#[test]
fn sides_stay_in_place_and_a_corner_recedes_by_the_mean_of_half_a_gaussian() -> Result<()> {
    let rounding = 0.05;
    let perimeter = 8.0;
    let polygon = Polygon::new(&ELL, rounding)?;
    let inset = rounding / TAU.sqrt();
    for (distance, expected) in [(1.0, [1.0, 0.0]), (4.5, [1.0, 1.5]), (2.0, [2.0 - inset, inset])] {
        let ([x, y], anchor): ([f64; 2], [f64; 2]) = (polygon.position(TAU * distance / perimeter), polygon.anchor());
        assert!((anchor[0] + x - expected[0]).hypot(anchor[1] + y - expected[1]) < 1e-13, "{distance}: {x}, {y}");
    }
    Ok(())
}

#[test]
fn a_case_file_can_name_it_and_is_told_the_line_of_a_mistake() -> Result<()> {
    let mut registry = Registry::new();
    mixpot_polygon::register(&mut registry);
    let read = |vertices: &str, rounding: f64| {
        let text = format!(
            "end_time = 1\n[[boundary]]\nshape = 'polygon'\nvertices = {vertices}\nrounding = {rounding}\n\
             velocity = ['t^2', '0']\n[method]\ntolerance = 1e-5"
        );
        Case::parse_with(&text, ".", registry.shapes())
    };
    // A vessel that is pushed along takes its fluid with it.
    let case = read("[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]", 0.15)?;
    let velocity = case.problem.solve(&case.settings)?.flow().at([0.3, 0.6])?.velocity;
    assert!((velocity[0] - 1.0).hypot(velocity[1]) < 1e-5, "{velocity:?}");
    assert!(read("[[0, 0], [1, 0]]", 0.1).unwrap_err().to_string().starts_with("case:4: `vertices`"));
    assert!(read("[[0, 0], [1, 0], [0, 1]]", 0.0).unwrap_err().to_string().starts_with("case:5: `rounding`"));
    Ok(())
}
