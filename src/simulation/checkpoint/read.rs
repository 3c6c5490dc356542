//! Reading a checkpoint, and refusing one that is damaged or belongs to another run.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Take};
use std::path::{Path, PathBuf};

use super::{Header, MAGIC, VERSION, deciding};
use crate::error::{Error, Result};
use crate::numerics::{Matrix, Real, largest};
use crate::problem::Problem;
use crate::settings::{MAX_STEPS, Settings, check_count};
use crate::simulation::choices::StepTimes;
use crate::simulation::march::{MarchState, TimedSlab};
use crate::simulation::signature::{OUTPUT_TIMES, Signature};
use crate::wall::grid::WallGrid;
use crate::wall::lag::Slab;

/// A checkpoint whose checksum is right, open at its first slab.
pub(in crate::simulation) struct Checkpoint {
    pub(in crate::simulation) header: Header,
    pub(super) path: PathBuf,
    /// The end time of the stored run, if it is now to end later.
    pub(in crate::simulation) extended_from: Option<f64>,
    slabs: Take<BufReader<File>>,
}

fn damaged(path: &Path) -> Error {
    Error::invalid(format!("the checkpoint {} is damaged", path.display()), "use another copy, or run without resuming")
}

fn bytes<const N: usize>(reader: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes).map(|()| bytes)
}

fn numbers(reader: &mut impl Read, count: usize) -> io::Result<Vec<f64>> {
    (0..count).map(|_| bytes(reader).map(f64::from_le_bytes)).collect()
}

/// The header and the slabs of a file of `size` bytes; `None` if the checksum or the header is wrong.
fn verify(mut file: BufReader<File>, size: u64) -> io::Result<Option<(Header, Take<BufReader<File>>)>> {
    let mut checksum = crc32fast::Hasher::new();
    let content = size.saturating_sub(4);
    file.rewind()?;
    let mut body = file.by_ref().take(content);
    while let chunk @ [_, ..] = body.fill_buf()? {
        checksum.update(chunk);
        let length = chunk.len();
        body.consume(length);
    }
    if checksum.finalize().to_le_bytes() != bytes(&mut file)? {
        return Ok(None);
    }
    file.rewind()?;
    let mut body = file.take(content);
    bytes::<{ MAGIC.len() + 4 }>(&mut body)?;
    let length = u32::from_le_bytes(bytes(&mut body)?);
    Ok(serde_json::from_reader(body.by_ref().take(length.into())).ok().map(|header| (header, body)))
}

impl Checkpoint {
    pub(in crate::simulation) fn open(path: &Path) -> Result<Self> {
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::invalid(
                format!("cannot resume from {}: {cause}", path.display()),
                "give a checkpoint that mixpot wrote",
            )
        };
        let details = std::fs::metadata(path).map_err(|error| unreadable(&error))?;
        if !details.is_file() {
            return Err(unreadable(&"it is not a file"));
        }
        let mut file = BufReader::new(File::open(path).map_err(|error| unreadable(&error))?);
        if bytes(&mut file).ok().as_ref() != Some(MAGIC) {
            return Err(unreadable(&"it is not a checkpoint"));
        }
        let version = u32::from_le_bytes(bytes(&mut file).map_err(|_| damaged(path))?);
        if version != VERSION {
            return Err(Error::invalid(
                format!(
                    "the checkpoint {} has format version {version}, and this mixpot reads {VERSION}",
                    path.display()
                ),
                "update mixpot",
            ));
        }
        let (header, slabs) = verify(file, details.len()).ok().flatten().ok_or_else(|| damaged(path))?;
        Ok(Self { header, path: path.to_owned(), extended_from: None, slabs })
    }

    fn parse(&self, texts: &BTreeMap<String, String>) -> Result<Settings> {
        let mut settings = Settings::new();
        texts.iter().try_for_each(|(key, value)| settings.set(key, value)).map_err(|_| damaged(&self.path))?;
        Ok(settings)
    }

    /// Refuses `settings` that differ from those of the stored run.
    fn compare(&self, settings: &Settings) -> Result<()> {
        for (key, value) in deciding(settings) {
            let stored = self.header.given.get(&key).into_iter().chain(self.header.used.get(&key)).next_back();
            // The steps that were given may be those of the run before it was extended.
            let given = self.header.given.get(&key).filter(|_| key == "steps");
            if !stored.into_iter().chain(given).any(|stored| stored.eq_ignore_ascii_case(&value)) {
                let stored = stored.map_or("unset", String::as_str);
                return Err(Error::invalid(
                    format!("`{key}` is {value} now, but was {stored} in the checkpoint {}", self.path.display()),
                    "leave it as it was, or run without resuming",
                ));
            }
        }
        Ok(())
    }

    /// Refuses a `problem` that is not that of the stored run, or its continuation to a later time.
    fn compare_problems(&self, problem: &Problem) -> Result<()> {
        let stored = &self.header.signature;
        // The steps are measured again for the output times of an extended run, so those may differ.
        let signature = Signature::of(&problem.clone().end_time(self.extended_from.unwrap_or(problem.end_time)));
        let counts = |part: &&str| self.extended_from.is_none() || *part != OUTPUT_TIMES;
        let Some(part) = signature.differences(stored).find(counts) else { return Ok(()) };
        let remedy = match part {
            OUTPUT_TIMES => "ask for the same output, records and frames as before, or run without resuming",
            _ if problem.end_time < stored.end_time() => {
                "a run can be extended but not shortened, so run without resuming"
            }
            _ => "give the case that wrote it, or run without resuming",
        };
        let cause = format!("the checkpoint {} belongs to a different case: {part} differs", self.path.display());
        Err(Error::invalid(cause, remedy))
    }

    /// Fits the stored run to `problem`, and returns the settings to continue with. The `given` ones must agree.
    pub(in crate::simulation) fn adopt(&mut self, problem: &Problem, given: &Settings) -> Result<Settings> {
        let old_end = self.header.signature.end_time();
        self.extended_from = (old_end > 0.0 && problem.end_time > old_end * (1.0 + 1e-12)).then_some(old_end);
        self.compare_problems(problem)?;
        let stored = self.parse(&self.header.given)?;
        let Header { plan, state, used, .. } = &mut self.header;
        let is_sound = plan.is_sound(problem.walls.len())
            && state.errors.space.len() == problem.walls.len()
            && stored.steps.is_none_or(|steps| plan.steps >= Some(steps))
            && state.controller.is_sound(plan.steps, old_end)
            && plan.lattice.is_some() == problem.has_advection
            && state.unit > 1e-291
            && state.speed >= 0.0;
        if !is_sound {
            return Err(damaged(&self.path));
        }
        if self.extended_from.is_some() {
            state.controller.extend(old_end, problem.end_time);
            state.errors.is_complete = false;
            plan.steps = state.controller.planned_steps();
            check_count("steps", plan.steps, 1, MAX_STEPS).map_err(|error| error.at("in the extended run"))?;
            used.extend(plan.steps.map(|steps| ("steps".to_owned(), steps.to_string())));
        }
        self.compare(given)?;
        Ok(stored.with_resources_of(given))
    }

    /// Settings that name the parts of the stored pass.
    pub(in crate::simulation) fn parts(&self) -> Result<Settings> {
        self.parse(&self.header.used)
    }

    /// The state of the pass, if it continues with the same settings.
    pub(in crate::simulation) fn state(&self, used: &Settings) -> Result<MarchState> {
        self.compare(used).map(|()| self.header.state.clone())
    }

    /// Gives each slab, which has so many `rows`, to `accept`.
    pub(in crate::simulation) fn replay<T: Real>(
        mut self,
        grid: &WallGrid,
        rows: usize,
        mut accept: impl FnMut(TimedSlab<T>) -> Result<()>,
    ) -> Result<()> {
        let mut time = 0.0;
        for _ in 0..self.header.state.controller.steps {
            let timed = self.slab(grid, rows, time).ok().flatten().ok_or_else(|| damaged(&self.path))?;
            time = timed.times.end;
            accept(timed)?;
        }
        let is_whole = self.slabs.limit() == 0 && time == self.header.state.controller.time(grid.end_time());
        if is_whole { Ok(()) } else { Err(damaged(&self.path)) }
    }

    /// The next slab, which starts at `time`; `None` if it does not fit.
    fn slab<T: Real>(&mut self, grid: &WallGrid, rows: usize, time: f64) -> io::Result<Option<TimedSlab<T>>> {
        let reader = &mut self.slabs;
        let end_time = grid.end_time();
        let [start, end, length] = numbers(reader, 3)?[..] else { return Ok(None) };
        let [columns, pressures] = [bytes(reader)?, bytes(reader)?].map(|count| u32::from_le_bytes(count) as usize);
        let fits = start == time
            && end <= end_time
            && length > 1e-25 * end_time
            && (start + length - end).abs() <= 16.0 * f64::EPSILON * end_time
            && (1..=17).contains(&columns)
            && [0, grid.pressure_unknowns()].contains(&pressures);
        if !fits {
            return Ok(None);
        }
        let mut read = |count| numbers(reader, count).map(|values| values.into_iter().map(T::of).collect::<Vec<T>>());
        let values = read(columns * rows)?;
        let pressure = read(pressures)?;
        let is_sound = largest(&values).max(largest(&pressure)) < 1e30;
        let mut slab = Slab::new(length, Matrix::from_columns(rows, values));
        slab.pressure_source = (pressures > 0).then_some(pressure);
        Ok(is_sound.then_some(TimedSlab { times: StepTimes { start, end, length }, slab }))
    }
}
