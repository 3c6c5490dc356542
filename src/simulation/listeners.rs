//! Those who follow a run as it goes.

use std::ops::ControlFlow;

use super::Progress;
use crate::settings::Settings;

type Listener<'a, Event, Answer = ()> = Option<Box<dyn FnMut(&Event) -> Answer + Send + 'a>>;

#[derive(Default)]
pub(super) struct Listeners<'a> {
    pub(super) on_progress: Listener<'a, Progress, ControlFlow<()>>,
    pub(super) on_points: Listener<'a, [usize]>,
    pub(super) on_pass: Listener<'a, Settings>,
    pub(super) on_note: Listener<'a, str>,
    /// All notes so far, for the report.
    pub(super) notes: Vec<String>,
}

impl Listeners<'_> {
    pub(super) fn tell_progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.on_progress.as_mut().map_or(ControlFlow::Continue(()), |observer| observer(progress))
    }

    pub(super) fn tell_points(&mut self, points: &[usize]) {
        self.on_points.iter_mut().for_each(|listener| listener(points));
    }

    pub(super) fn tell_pass(&mut self, settings: &Settings) {
        self.on_pass.iter_mut().for_each(|listener| listener(settings));
    }

    pub(super) fn note(&mut self, note: String) {
        self.on_note.iter_mut().for_each(|listener| listener(&note));
        self.notes.push(note);
    }
}
