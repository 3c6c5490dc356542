//! Parts by name.

mod arguments;
mod built_in;
mod catalogue;
mod keywords;
mod parts;

use std::any::Any;
use std::fmt;
use std::sync::Arc;

pub use arguments::Arguments;
use catalogue::Catalogue;
pub use keywords::{Keywords, NamedArguments};
pub use parts::Parts;
pub(crate) use parts::{MakeHistory, MakePotential, Named};

use crate::advection::{AdamsMoulton, Advection, Extrapolation, IteratedCollocation};
use crate::case::{ShapeKeys, Shapes};
use crate::error::Result;
use crate::history::{Direct, Fourier, HistoryEvaluator, SumOfExponentials};
use crate::marcher::{Collocation, DeferredCorrection, FullyImplicit, PredictorCorrector, Radau, Sweeps, TimeMarcher};
use crate::numerics::Real;
use crate::potential::{DensePotential, EwaldPotential, LayerPotential, SurfacePotential};
use crate::problem::Wall;
use crate::solver::{Dense, Gmres, LinearSolver};
use crate::wall::grid::WallGrid;

#[derive(Clone, Default)]
struct Catalogues<T: Real> {
    marchers: Catalogue<Arc<dyn TimeMarcher<T>>>,
    solvers: Catalogue<Arc<dyn LinearSolver<T>>>,
    histories: Catalogue<MakeHistory<T>>,
    potentials: Catalogue<MakePotential<T>>,
}

impl<T: Real> Catalogues<T> {
    fn add_history<A: Arguments + Copy + Send + Sync + 'static, H: HistoryEvaluator<T> + 'static>(
        &mut self,
        name: &str,
        new: fn(Arc<dyn LayerPotential<T>>, A) -> Result<H>,
    ) {
        self.histories.add(name, move |arguments: A| {
            let make: MakeHistory<T> = Arc::new(move |potential| Ok(Box::new(new(potential, arguments)?)));
            Ok(make)
        });
    }

    fn add_potential<A: Arguments + Copy + Send + Sync + 'static, P: LayerPotential<T> + 'static>(
        &mut self,
        name: &str,
        new: fn(Arc<WallGrid>, A) -> Result<P>,
    ) {
        self.potentials.add(name, move |arguments: A| {
            let make: MakePotential<T> = Arc::new(move |grid| Ok(Arc::new(new(grid, arguments)?)));
            Ok(make)
        });
    }

    fn built_in() -> Self {
        let mut all = Self::default();
        all.marchers.add("radau", |stages| Ok(Arc::new(Radau::new(stages)?) as _));
        all.marchers.add("fi", |order| Ok(Arc::new(FullyImplicit::new(order)?) as _));
        all.marchers.add("pc", |order| Ok(Arc::new(PredictorCorrector::new(order)?) as _));
        all.marchers.add("sdc", |(nodes, sweeps)| Ok(Arc::new(DeferredCorrection::new(nodes, sweeps)?) as _));
        all.marchers.add("sdc", |scheme: Sweeps| Ok(Arc::new(scheme) as _));
        all.marchers.add("collocation", |scheme: Collocation| Ok(Arc::new(scheme) as _));
        all.solvers.add("dense", |()| Ok(Arc::new(Dense::new()) as _));
        all.solvers.add("gmres", |()| Ok(Arc::new(Gmres::preconditioned()) as _));
        all.solvers.add("gmres-plain", |()| Ok(Arc::new(Gmres::plain()) as _));
        all.add_history("direct", |potential, ()| Direct::new(potential));
        all.add_history("fourier", |potential, ()| Fourier::new(potential));
        all.add_history("fourier", Fourier::with_options);
        all.add_history("soe", |potential, ()| SumOfExponentials::new(potential));
        all.add_history("soe", SumOfExponentials::with_options);
        all.add_potential("graded", |grid, ()| DensePotential::graded(grid));
        all.add_potential("alpert", |grid, ()| DensePotential::alpert(grid));
        all.add_potential("ewald", |grid, ()| EwaldPotential::new(grid));
        all.add_potential("surface", |grid, ()| SurfacePotential::new(grid));
        all
    }
}

/// Maps names such as `radau:5` to constructors, for all five traits and both precisions.
///
/// The words after the colons become the constructor's [`Arguments`]. A name may be added with several kinds of
/// arguments; adding it again with the same kind replaces it. Letter case does not matter.
///
/// ```
/// let mut registry = mixpot::Registry::new();
/// registry.add_marcher("collocation", |order: usize| mixpot::marcher::Radau::new(order.saturating_sub(1)));
/// assert_eq!(registry.marcher::<f64>("collocation:4")?.order(), 4);
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone)]
pub struct Registry {
    single: Catalogues<f32>,
    double: Catalogues<f64>,
    advections: Catalogue<Arc<dyn Advection>>,
    shapes: Shapes,
    pub(crate) revision: String,
}

impl Registry {
    /// The built-in parts.
    pub fn new() -> Self {
        let advections = Catalogue::default();
        let mut registry = Self {
            single: Catalogues::built_in(),
            double: Catalogues::built_in(),
            advections,
            shapes: Shapes::new(),
            revision: String::new(),
        };
        registry.add_advection("collocation", |(stages, sweeps)| IteratedCollocation::new(stages, sweeps));
        registry.add_advection("pc", AdamsMoulton::new).add_advection("extrapolation", Extrapolation::new);
        registry
    }

    /// Adds a scheme for advection, which `new` builds from the arguments after its `name`.
    pub fn add_advection<A: Arguments, S: Advection + 'static>(
        &mut self,
        name: &str,
        new: impl Fn(A) -> Result<S> + Send + Sync + 'static,
    ) -> &mut Self {
        self.advections.add(name, move |arguments| Ok(Arc::new(new(arguments)?) as _));
        self
    }

    /// The scheme for advection with this `name`, such as `pc:4`.
    pub fn advection(&self, name: &str) -> Result<Arc<dyn Advection>> {
        self.advections.build("advection", name)
    }

    /// Adds a name for the setting `scheme`.
    pub fn add_marcher<A: Arguments, M: TimeMarcher<f32> + TimeMarcher<f64> + 'static>(
        &mut self,
        name: &str,
        new: impl Fn(A) -> Result<M> + Clone + Send + Sync + 'static,
    ) -> &mut Self {
        let copy = new.clone();
        self.single.marchers.add(name, move |arguments| Ok(Arc::new(copy(arguments)?) as _));
        self.double.marchers.add(name, move |arguments| Ok(Arc::new(new(arguments)?) as _));
        self
    }

    /// Adds a name for the setting `solver`.
    pub fn add_solver<A: Arguments, S: LinearSolver<f32> + LinearSolver<f64> + 'static>(
        &mut self,
        name: &str,
        new: impl Fn(A) -> Result<S> + Clone + Send + Sync + 'static,
    ) -> &mut Self {
        let copy = new.clone();
        self.single.solvers.add(name, move |arguments| Ok(Arc::new(copy(arguments)?) as _));
        self.double.solvers.add(name, move |arguments| Ok(Arc::new(new(arguments)?) as _));
        self
    }

    /// Adds a name for the setting `history`, with a constructor for each precision. A generic one is given twice.
    pub fn add_history<A, S, D>(
        &mut self,
        name: &str,
        single: fn(Arc<dyn LayerPotential<f32>>, A) -> Result<S>,
        double: fn(Arc<dyn LayerPotential<f64>>, A) -> Result<D>,
    ) -> &mut Self
    where
        A: Arguments + Copy + Send + Sync + 'static,
        S: HistoryEvaluator<f32> + 'static,
        D: HistoryEvaluator<f64> + 'static,
    {
        self.single.add_history(name, single);
        self.double.add_history(name, double);
        self
    }

    /// Adds a name for the setting `potential`, with a constructor for each precision. A generic one is given twice.
    pub fn add_potential<A, S, D>(
        &mut self,
        name: &str,
        single: fn(Arc<WallGrid>, A) -> Result<S>,
        double: fn(Arc<WallGrid>, A) -> Result<D>,
    ) -> &mut Self
    where
        A: Arguments + Copy + Send + Sync + 'static,
        S: LayerPotential<f32> + 'static,
        D: LayerPotential<f64> + 'static,
    {
        self.single.add_potential(name, single);
        self.double.add_potential(name, double);
        self
    }

    /// Gives a `name` without arguments to each of `parts`. It is known in double precision only.
    ///
    /// ```
    /// let mut registry = mixpot::Registry::new();
    /// registry.add_parts("mine", mixpot::Parts::new().marcher(mixpot::marcher::Radau::new(3)?));
    /// assert_eq!(registry.marcher::<f64>("mine")?.order(), 4);
    /// # Ok::<(), mixpot::Error>(())
    /// ```
    pub fn add_parts(&mut self, name: &str, parts: Parts<f64>) -> &mut Self {
        fn add<P: Clone + Send + Sync + 'static>(known: &mut Catalogue<P>, name: &str, given: Option<Named<P>>) {
            if let Some(Named { part, .. }) = given {
                known.add(name, move |()| Ok(part.clone()));
            }
        }
        add(&mut self.double.marchers, name, parts.marcher);
        add(&mut self.double.solvers, name, parts.solver);
        add(&mut self.double.histories, name, parts.history);
        add(&mut self.double.potentials, name, parts.potential);
        add(&mut self.advections, name, parts.advection);
        self
    }

    /// Names the state of code that lies outside the executable, such as a script or a shared library. To a
    /// [`Study`](crate::study::Study), the stored runs of another `revision` are those of another build.
    pub fn set_revision(&mut self, revision: &str) -> &mut Self {
        revision.clone_into(&mut self.revision);
        self
    }

    /// Adds a name for the key `shape` of a case file's `[[boundary]]`, with a constructor that reads its other keys.
    ///
    /// The reader deals with `velocity` and `points`, and refuses any key that `new` has not asked for.
    pub fn add_shape(
        &mut self,
        name: &str,
        new: impl Fn(&ShapeKeys<'_>) -> Result<Wall> + Send + Sync + 'static,
    ) -> &mut Self {
        self.shapes.add(name, new);
        self
    }

    /// The shapes that case files may name.
    pub fn shapes(&self) -> &Shapes {
        &self.shapes
    }

    /// The marcher called `name`.
    pub fn marcher<T: Real>(&self, name: &str) -> Result<Arc<dyn TimeMarcher<T>>> {
        self.catalogues().marchers.build("scheme", name)
    }

    /// The solver called `name`.
    pub fn solver<T: Real>(&self, name: &str) -> Result<Arc<dyn LinearSolver<T>>> {
        self.catalogues().solvers.build("solver", name)
    }

    /// An empty history of the kind called `name`.
    pub fn history<T: Real>(
        &self,
        name: &str,
        potential: Arc<dyn LayerPotential<T>>,
    ) -> Result<Box<dyn HistoryEvaluator<T>>> {
        self.catalogues().histories.build("history", name)?(potential)
    }

    /// The layer potential called `name`, on `grid`.
    pub fn potential<T: Real>(&self, name: &str, grid: Arc<WallGrid>) -> Result<Arc<dyn LayerPotential<T>>> {
        self.catalogues().potentials.build("potential", name)?(grid)
    }

    /// For `scheme`, `history`, `solver`, `potential` and `shape`, the names. N stands for a whole number, X for any.
    pub fn names(&self) -> Vec<(&'static str, Vec<String>)> {
        let Catalogues { marchers, solvers, histories, potentials } = &self.double;
        vec![
            ("scheme", marchers.patterns()),
            ("history", histories.patterns()),
            ("solver", solvers.patterns()),
            ("potential", potentials.patterns()),
            ("shape", self.shapes.names().into_iter().map(str::to_owned).collect()),
            ("advection", self.advections.patterns()),
        ]
    }

    /// Adds to `parts` those that `settings` name and it lacks.
    pub(crate) fn complete<T: Real>(&self, mut parts: Parts<T>, settings: &crate::Settings) -> Result<Parts<T>> {
        fn fill<P>(part: &mut Option<Named<P>>, kind: &str, name: Option<&str>, known: &Catalogue<P>) -> Result<()> {
            if let (None, Some(name)) = (&part, name) {
                *part = Some(Named { name: name.trim().to_lowercase(), part: known.build(kind, name)? });
            }
            Ok(())
        }
        let all = self.catalogues();
        fill(&mut parts.marcher, "scheme", settings.scheme.as_deref(), &all.marchers)?;
        fill(&mut parts.solver, "solver", settings.solver.as_deref(), &all.solvers)?;
        fill(&mut parts.history, "history", settings.history.as_deref(), &all.histories)?;
        fill(&mut parts.potential, "potential", settings.potential.as_deref(), &all.potentials)?;
        fill(&mut parts.advection, "advection", settings.advection.as_deref(), &self.advections)?;
        Ok(parts)
    }

    fn catalogues<T: Real>(&self) -> &Catalogues<T> {
        let both: [&dyn Any; 2] = [&self.single, &self.double];
        both.into_iter().find_map(<dyn Any>::downcast_ref).expect("`Real` is sealed to f32 and f64")
    }
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_map().entries(self.names()).finish()
    }
}
