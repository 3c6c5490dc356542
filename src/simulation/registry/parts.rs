//! Parts that are chosen at compile time.

use std::fmt;
use std::sync::Arc;

use crate::advection::Advection;
use crate::error::Result;
use crate::history::HistoryEvaluator;
use crate::marcher::TimeMarcher;
use crate::numerics::Real;
use crate::potential::LayerPotential;
use crate::solver::LinearSolver;
use crate::wall::grid::WallGrid;

pub(crate) type MakeHistory<T> =
    Arc<dyn Fn(Arc<dyn LayerPotential<T>>) -> Result<Box<dyn HistoryEvaluator<T>>> + Send + Sync>;
pub(crate) type MakePotential<T> = Arc<dyn Fn(Arc<WallGrid>) -> Result<Arc<dyn LayerPotential<T>>> + Send + Sync>;

/// A part or its constructor, with the name that reports call it by.
#[derive(Clone)]
pub(crate) struct Named<P> {
    pub(crate) name: String,
    pub(crate) part: P,
}

/// Parts given as values instead of names, for [`Simulation::run_with`](crate::Simulation::run_with).
///
/// Each takes the place of the setting of its kind. Reports call it by the name of its type.
#[derive(Clone, Default)]
pub struct Parts<T: Real = f64> {
    pub(crate) marcher: Option<Named<Arc<dyn TimeMarcher<T>>>>,
    pub(crate) solver: Option<Named<Arc<dyn LinearSolver<T>>>>,
    pub(crate) history: Option<Named<MakeHistory<T>>>,
    pub(crate) potential: Option<Named<MakePotential<T>>>,
    pub(crate) advection: Option<Named<Arc<dyn Advection>>>,
}

fn name_of<P>() -> String {
    let path = std::any::type_name::<P>().split('<').next().unwrap_or_default();
    path.rsplit("::").next().unwrap_or_default().to_owned()
}

impl<T: Real> Parts<T> {
    /// Whether the scheme is unset, or known to solve both equations together.
    pub(crate) fn is_coupled(&self) -> bool {
        self.marcher
            .as_ref()
            .is_none_or(|marcher| marcher.name.starts_with("radau:") || marcher.name.starts_with("fi:"))
    }

    /// Whether a smooth wall's parameter may be chosen: the other parts are unset, or those for many bodies.
    pub(crate) fn allows_crowding(&self) -> bool {
        self.history.is_none()
            && self.potential.as_ref().is_none_or(|potential| potential.name == "ewald")
            && self.solver.as_ref().is_none_or(|solver| solver.name == "gmres")
    }

    /// No part given.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the marcher.
    #[must_use]
    pub fn marcher<M: TimeMarcher<T> + 'static>(self, marcher: M) -> Self {
        Self { marcher: Some(Named { name: name_of::<M>(), part: Arc::new(marcher) }), ..self }
    }

    /// Gives the linear solver.
    #[must_use]
    pub fn solver<S: LinearSolver<T> + 'static>(self, solver: S) -> Self {
        Self { solver: Some(Named { name: name_of::<S>(), part: Arc::new(solver) }), ..self }
    }

    /// Gives the constructor of the history, such as `Direct::new`. It is called for each grid that is tried.
    #[must_use]
    pub fn history<H: HistoryEvaluator<T> + 'static>(
        self,
        new: impl Fn(Arc<dyn LayerPotential<T>>) -> Result<H> + Send + Sync + 'static,
    ) -> Self {
        Self {
            history: Some(Named {
                name: name_of::<H>(),
                part: Arc::new(move |potential| Ok(Box::new(new(potential)?))),
            }),
            ..self
        }
    }

    /// Gives the constructor of the layer potential, such as `DensePotential::alpert`.
    #[must_use]
    pub fn potential<P: LayerPotential<T> + 'static>(
        self,
        new: impl Fn(Arc<WallGrid>) -> Result<P> + Send + Sync + 'static,
    ) -> Self {
        Self {
            potential: Some(Named { name: name_of::<P>(), part: Arc::new(move |grid| Ok(Arc::new(new(grid)?))) }),
            ..self
        }
    }

    /// Uses this scheme for advection, in a Navier-Stokes run.
    #[must_use]
    pub fn advection<A: Advection + 'static>(self, scheme: A) -> Self {
        Self { advection: Some(Named { name: name_of::<A>(), part: Arc::new(scheme) }), ..self }
    }
}

impl<T: Real> fmt::Debug for Parts<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Parts")
            .field("marcher", &self.marcher.as_ref().map(|part| &part.name))
            .field("solver", &self.solver.as_ref().map(|part| &part.name))
            .field("history", &self.history.as_ref().map(|part| &part.name))
            .field("potential", &self.potential.as_ref().map(|part| &part.name))
            .field("advection", &self.advection.as_ref().map(|part| &part.name))
            .finish()
    }
}
