//! A new marching scheme, and its order of convergence on a flow that is known exactly.
//!
//! `cargo run --release --example new_marcher`

use mixpot::boundary::Ellipse;
use mixpot::marcher::{Stencil, Step};
use mixpot::{Parts, Problem, Real, Result, Settings, Simulation, Slab, TimeMarcher, Wall};

/// A parabola through the start of the step, a point `inner` of the way along it, and its end.
struct TwoStage {
    stencil: Stencil,
}

impl TwoStage {
    fn new(inner: f64) -> Result<Self> {
        Ok(Self { stencil: Stencil::polynomial(&[0.0, inner, 1.0], 2)? })
    }
}

impl<T: Real> TimeMarcher<T> for TwoStage {
    fn order(&self) -> usize {
        3
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        // The wall data, less what earlier steps and the value at this step's start contribute at the stages.
        let stencil = &self.stencil;
        let initial = step.initial();
        let mut forcing = step.forcing(stencil.stage_nodes())?;
        forcing.subtract(&step.heat(stencil, &initial)?);
        let stages = step.solve(stencil, &forcing)?;
        step.slab(stencil, &initial.joined(&stages))
    }
}

/// A vortex that spreads from (1.2, 0.9), outside the vessel, at viscosity 1.
fn vortex([x, y]: [f64; 2], time: f64) -> [f64; 2] {
    let square = (x - 1.2).powi(2) + (y - 0.9).powi(2);
    let swirl = (-square / (4.0 * time)).exp() / square;
    [swirl * (y - 0.9), -swirl * (x - 1.2)]
}

fn main() -> Result<()> {
    let problem = Problem::interior().wall(Wall::curve(Ellipse::new([0.0, 0.0], [0.6, 0.3])?).velocity(vortex));
    let problem = problem.probes([[0.2, 0.1], [-0.3, 0.0]]).record_at([0.2, 0.4, 0.6, 0.8]);
    let mut before = None::<f64>;
    println!("steps     error  order");
    for steps in [80, 160, 320, 640] {
        let parts = Parts::<f64>::new().marcher(TwoStage::new(0.6)?);
        let solution = Simulation::new(&problem, &Settings::new().steps(steps).tolerance(1e-11)).run_with(parts)?;
        let mut error = 0.0_f64;
        for record in solution.records() {
            for probe in &record.probes {
                let exact = vortex([probe.position[0], probe.position[1]], record.time);
                error = error.max((probe.velocity[0] - exact[0]).hypot(probe.velocity[1] - exact[1]));
            }
        }
        let order = before.replace(error).map_or(String::new(), |before| format!("{:.2}", (before / error).log2()));
        println!("{steps:>5}  {error:>8.1e}  {order:>5}");
    }
    Ok(())
}
