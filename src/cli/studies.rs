//! `mixpot study`, `spectrum`, `stability` and `paper`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::flags::Flags;
use super::{print, tell};
use crate::error::{Error, Result};
use crate::output::files::prepare_folder;
use crate::settings::Settings;
use crate::simulation::registry::Registry;
use crate::study::{Findings, Paper, Spectrum, Stability, Study};

#[derive(Clone, Copy, ValueEnum)]
enum TableFormat {
    Text,
    Markdown,
    Latex,
}

#[derive(Args)]
struct FindingsFlags {
    /// Write the tables as CSV, and the figures as PNG and SVG, into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How to print the tables
    #[arg(long, value_enum, default_value = "text")]
    format: TableFormat,
}

impl FindingsFlags {
    fn show(&self, findings: &Findings) -> Result<()> {
        print(&match self.format {
            TableFormat::Text => findings.to_string(),
            TableFormat::Markdown => findings.to_markdown(),
            TableFormat::Latex => findings.to_latex(),
        })
    }

    /// Does `work` once the folder is known to be writable. The tables are printed first, in case writing fails.
    fn deliver(&self, work: impl FnOnce() -> Result<Findings>) -> Result<()> {
        self.out.iter().try_for_each(|folder| prepare_folder(folder))?;
        let findings = work()?;
        self.show(&findings)?;
        self.out.iter().try_for_each(|folder| findings.write(folder))
    }
}

/// The settings in `flags`, which must hold neither an end time nor any of the keys `unused`.
fn settings_without(flags: &Flags, command: &str, unused: &[&str]) -> Result<Settings> {
    let settings = flags.settings()?;
    let given = unused.iter().copied().find(|key| settings.get(key).is_some());
    match given.or(flags.end_time.map(|_| "end-time")) {
        Some(key) => Err(Error::invalid(format!("--{key} has no bearing on `{command}`"), "leave it out")),
        None => Ok(settings),
    }
}

#[derive(Args)]
pub(super) struct StudyCommand {
    /// The case file
    case: PathBuf,
    /// A setting, or end-time, and its values, such as steps=40,80,160. Several are crossed.
    /// The value `all` stands for every history, solver or potential
    #[arg(long, value_name = "KEY=A,B,...", required_unless_present = "ablation")]
    vary: Vec<String>,
    /// Vary subtraction, filter, elimination and preconditioner, each on and off [default solver: gmres]
    #[arg(long)]
    ablation: bool,
    /// Do each run so many times, and keep the fastest
    #[arg(long, value_name = "N", default_value_t = 1)]
    repeats: usize,
    /// Also draw column Y of results.csv against column X, such as error:linear_solves
    #[arg(long, value_name = "Y:X", requires = "out")]
    plot: Vec<String>,
    /// Measure errors against this output of `run --json` [default: the exact solution, or a finer run]
    #[arg(long, value_name = "FILE")]
    reference: Option<PathBuf>,
    /// Do only share I of N of the runs, counted from 1
    #[arg(long, value_name = "I/N", requires = "out")]
    shard: Option<String>,
    /// Gather the runs that shards left in --out and in these folders, instead of doing them
    #[arg(long, value_name = "DIR", num_args = 0.., requires = "out", conflicts_with = "shard")]
    merge: Option<Vec<PathBuf>>,
    /// Reuse finished runs even if another build of the program made them
    #[arg(long, requires = "out")]
    reuse_other_builds: bool,
    #[command(flatten)]
    output: FindingsFlags,
    #[command(flatten)]
    flags: Flags,
}

fn parse_shard(text: &str) -> Result<(usize, usize)> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers.ok_or_else(|| Error::invalid(format!("--shard cannot be `{text}`"), "write I/N, such as 2/8"))
}

impl StudyCommand {
    pub(super) fn execute(self, registry: &Registry) -> Result<()> {
        let case = self.flags.read_case(&self.case, registry)?;
        let fixed = self.flags.settings()?;
        let mut study = Study::new(&case, registry).repeats(self.repeats).log(tell);
        for text in &self.vary {
            let wrong = || Error::invalid(format!("--vary cannot be `{text}`"), "write KEY=A,B, such as steps=40,80");
            let (key, values) = text.split_once('=').ok_or_else(wrong)?;
            if fixed.get(key).is_some() || (self.flags.end_time.is_some() && ["end-time", "end_time"].contains(&key)) {
                return Err(Error::invalid(format!("`{key}` is both fixed and varied"), "leave one of the two out"));
            }
            study = study.vary(key, values.split(','));
        }
        if self.ablation {
            study = study.ablation();
        }
        for text in &self.plot {
            let wrong = || Error::invalid(format!("--plot cannot be `{text}`"), "write Y:X, such as error:seconds");
            let (y, x) = text.split_once(':').ok_or_else(wrong)?;
            study = study.plot(y, x);
        }
        if let Some(path) = &self.reference {
            study = study.reference(path);
        }
        if let Some(folder) = &self.output.out {
            study = study.folder(folder);
        }
        if self.reuse_other_builds {
            study = study.reuse_other_builds();
        }
        if let Some((index, count)) = self.shard.as_deref().map(parse_shard).transpose()? {
            return self.output.show(&study.run_shard(index, count)?);
        }
        let findings = match self.merge {
            Some(folders) => study.merge(folders)?,
            None => study.run()?,
        };
        self.output.show(&findings)?;
        let results = findings.table("results")?;
        if (0..results.len()).any(|row| results.text(row, "status") == Some("missing")) {
            return Err(Error::invalid("the merge is incomplete", "run the shards that are missing and merge again"));
        }
        Ok(())
    }
}

#[derive(Args)]
pub(super) struct SpectrumCommand {
    /// A case file whose walls and viscosity to use [default: a circle with 128 points, and viscosity 1]
    case: Option<PathBuf>,
    /// The radius of the circle
    #[arg(long, value_name = "R", default_value_t = 0.6, conflicts_with = "case", allow_negative_numbers = true)]
    radius: f64,
    /// The lengths of the step [default: 0.1]
    #[arg(long, alias = "step-size", value_name = "A,B,...", value_delimiter = ',', allow_negative_numbers = true)]
    step_sizes: Option<Vec<f64>>,
    #[command(flatten)]
    output: FindingsFlags,
    #[command(flatten)]
    flags: Flags,
}

impl SpectrumCommand {
    pub(super) fn execute(self, registry: &Registry) -> Result<()> {
        let settings = settings_without(&self.flags, "spectrum", &["steps", "history", "solver", "audit"])?;
        let switches = ["stabilise", "subtraction", "filter", "elimination", "preconditioner"];
        if let Some(key) = switches.iter().find(|key| settings.scheme.is_none() && settings.get(key).is_some()) {
            let cause = format!("--{key} has no bearing on the paper's system");
            return Err(Error::invalid(cause, "leave it out, or name a scheme, such as --scheme fi:2"));
        }
        let mut spectrum = match &self.case {
            Some(path) => {
                let case = self.flags.read_case(path, registry)?;
                Spectrum::new(&case.problem, registry).settings(&case.settings)
            }
            None => Spectrum::circle(self.radius, registry)?.settings(&settings),
        };
        if let Some(name) = &settings.scheme {
            spectrum = spectrum.scheme(name);
        }
        if let Some(sizes) = self.step_sizes {
            spectrum = spectrum.step_sizes(sizes);
        }
        self.output.deliver(|| spectrum.run())
    }
}

#[derive(Args)]
pub(super) struct StabilityCommand {
    /// The schemes, which --scheme may also list [default: pc:2,pc:3,pc:4]
    #[arg(value_delimiter = ',')]
    schemes: Vec<String>,
    /// The Fourier modes [default: 0,1,2,3,4,6,8,12,16,24,32]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    modes: Option<Vec<usize>>,
    /// The values of viscosity × step / radius² [default: the powers of ten from 1e-4 to 100]
    #[arg(long, alias = "step-size", value_name = "A,B,...", value_delimiter = ',', allow_negative_numbers = true)]
    step_sizes: Option<Vec<f64>>,
    /// Put the fluid outside the circle
    #[arg(long)]
    exterior: bool,
    #[command(flatten)]
    output: FindingsFlags,
    #[command(flatten)]
    flags: Flags,
}

impl StabilityCommand {
    pub(super) fn execute(self, registry: &Registry) -> Result<()> {
        let settings = settings_without(&self.flags, "stability", &[])?;
        let mut schemes = self.schemes;
        if let Some(list) = &settings.scheme {
            schemes.extend(list.split(',').map(str::to_owned));
        }
        if schemes.is_empty() {
            schemes = ["pc:2", "pc:3", "pc:4"].map(str::to_owned).into();
        }
        let mut stability = Stability::new(schemes, registry).settings(&settings).log(tell);
        if let Some(modes) = self.modes {
            stability = stability.modes(modes);
        }
        if let Some(sizes) = self.step_sizes {
            stability = stability.step_sizes(sizes);
        }
        if self.exterior {
            stability = stability.exterior();
        }
        self.output.deliver(|| stability.run())
    }
}

#[derive(Args)]
pub(super) struct PaperCommand {
    /// Make only these of table-1 to table-4 and figure-1 to figure-3
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    only: Option<Vec<String>>,
    #[command(flatten)]
    output: FindingsFlags,
    #[command(flatten)]
    flags: Flags,
}

impl PaperCommand {
    pub(super) fn execute(self, registry: &Registry) -> Result<()> {
        let mut paper = Paper::new(registry).settings(&settings_without(&self.flags, "paper", &[])?).log(tell);
        if let Some(items) = self.only {
            paper = paper.only(items);
        }
        self.output.deliver(|| paper.run())
    }
}
