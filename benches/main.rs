//! `cargo bench [-- kernels products histories export scaling bodies spheres moving references]`: times to be read as ratios
//! within one run. `advected`, `cavity`, `cylinders` and `channels` are Navier-Stokes flows, which take minutes; `channels` takes over an hour.

mod bodies;
mod export;
mod histories;
mod kernels;
mod moving;
mod navier_stokes;
mod products;
mod references;
mod scaling;
mod spheres;

use std::time::Instant;

/// The shortest of several timings of `work`, in seconds.
fn fastest<R>(mut work: impl FnMut() -> R) -> f64 {
    let start = Instant::now();
    let mut best = f64::INFINITY;
    while start.elapsed().as_secs_f64() < 0.4 {
        let clock = Instant::now();
        std::hint::black_box(work());
        best = best.min(clock.elapsed().as_secs_f64());
    }
    best
}

fn file(name: &str, extension: &str) -> String {
    format!("{}/benches/cases/{name}.{extension}", env!("CARGO_MANIFEST_DIR"))
}

fn case(name: &str) -> mixpot::Result<mixpot::Case> {
    mixpot::Case::read(file(name, "toml"))
}

fn main() -> mixpot::Result<()> {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("one thread can be started");
    for (name, bench) in [
        ("kernels", kernels::run as fn() -> _),
        ("products", products::run),
        ("histories", histories::run),
        ("export", export::run),
        ("scaling", scaling::run),
        ("bodies", bodies::run),
        ("spheres", spheres::run),
        ("moving", moving::run),
        ("references", references::run),
        ("advected", references::advected),
        ("cavity", navier_stokes::cavity),
        ("cylinders", navier_stokes::cylinders),
        ("channels", navier_stokes::channels),
    ] {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n## {name}\n");
            one_thread.install(bench)?;
        }
    }
    Ok(())
}
