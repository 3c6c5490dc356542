//! Checkpoints. In a Stokes run the accepted slabs are the whole state: replaying them restores any history and marcher.
//!
//! `docs/checkpoints.md` gives the layout. A field that is added to the header or to its parts needs a default.

mod keeper;
mod read;
mod write;

use std::collections::BTreeMap;

pub(super) use keeper::CheckpointKeeper;
pub(super) use read::Checkpoint;
use serde::{Deserialize, Serialize};

use super::advected::StoredAdvection;
use super::choices::Plan;
use super::march::MarchState;
use super::signature::Signature;
use crate::problem::Problem;
use crate::settings::Settings;

const MAGIC: &[u8; 18] = b"mixpot checkpoint\n";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    signature: Signature,
    /// The settings that the user gave.
    given: BTreeMap<String, String>,
    /// The settings of the pass.
    used: BTreeMap<String, String>,
    pub(super) plan: Plan,
    state: MarchState,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) advection: Option<StoredAdvection>,
}

/// The settings that decide the numbers, as text.
fn deciding(settings: &Settings) -> BTreeMap<String, String> {
    let decides = |key: &&&str| !Settings::RESOURCES.contains(key);
    Settings::KEYS.iter().filter(decides).filter_map(|key| Some((key.to_string(), settings.get(key)?))).collect()
}

impl Header {
    pub(super) fn new(problem: &Problem, given: &Settings, used: &Settings, plan: &Plan, state: &MarchState) -> Self {
        let given = deciding(given);
        let used = deciding(used);
        Self {
            signature: Signature::of(problem),
            given,
            used,
            plan: plan.clone(),
            state: state.clone(),
            advection: None,
        }
    }

    /// The time that the run had reached.
    fn time(&self) -> f64 {
        self.state.controller.time(self.signature.end_time())
    }
}
