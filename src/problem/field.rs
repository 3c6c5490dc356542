//! Data that users supply: vectors that depend on position and time.

use std::fmt;
use std::sync::Arc;

use super::{BoundedInTime, GridValues};

/// A field tied to fixed points: it writes its values there at a given time.
pub(crate) type BoundField = Box<dyn Fn(f64, &mut [[f64; 3]]) + Send + Sync>;

type Binder = dyn Fn(&[[f64; 3]]) -> BoundField + Send + Sync;

/// A vector that depends on position and time: a wall velocity, a stream, an initial velocity or a force.
#[derive(Clone)]
pub struct VectorField {
    pub(crate) dimension: usize,
    binder: Arc<Binder>,
    pub(crate) rate: Option<Arc<VectorField>>,
    /// Formulas and tables have bounds; closures do not.
    pub(crate) bounds: Option<Arc<dyn BoundedInTime>>,
    /// The values that it interpolates, if it was given on a grid.
    pub(crate) grid: Option<Arc<GridValues>>,
}

impl VectorField {
    /// The field `value(position, time)` in `D` = 2 or 3 dimensions.
    pub fn new<const D: usize>(value: impl Fn([f64; D], f64) -> [f64; D] + Send + Sync + 'static) -> Self {
        const { assert!(D == 2 || D == 3, "a field has two or three components") };
        let value = Arc::new(value);
        Self::batched(D, move |points| {
            let points = points.to_vec();
            let value = Arc::clone(&value);
            Box::new(move |time, values| {
                for (point, vector) in points.iter().zip(values) {
                    *vector = [0.0; 3];
                    vector[..D].copy_from_slice(&value(std::array::from_fn(|axis| point[axis]), time));
                }
            })
        })
    }

    /// The field that `fill(points, time, values)` writes for many points at once, for data that is costly to call.
    ///
    /// ```
    /// let spin = mixpot::VectorField::vectorised(|points, time, values| {
    ///     points.iter().zip(values).for_each(|([x, y], value)| *value = [-y * time, x * time]);
    /// });
    /// ```
    pub fn vectorised<const D: usize>(
        fill: impl Fn(&[[f64; D]], f64, &mut [[f64; D]]) + Send + Sync + 'static,
    ) -> Self {
        const { assert!(D == 2 || D == 3, "a field has two or three components") };
        let fill = Arc::new(fill);
        Self::batched(D, move |points| {
            let points: Vec<[f64; D]> = points.iter().map(|point| std::array::from_fn(|axis| point[axis])).collect();
            let fill = Arc::clone(&fill);
            Box::new(move |time, values| {
                let mut filled = vec![[0.0; D]; points.len()];
                if !points.is_empty() {
                    fill(&points, time, &mut filled);
                }
                for (value, vector) in filled.iter().zip(values) {
                    *vector = [0.0; 3];
                    vector[..D].copy_from_slice(value);
                }
            })
        })
    }

    /// A field that may do the work that depends on position alone once. In the plane, third components are zero.
    pub(crate) fn batched(dimension: usize, bind: impl Fn(&[[f64; 3]]) -> BoundField + Send + Sync + 'static) -> Self {
        Self { dimension, binder: Arc::new(bind), rate: None, bounds: None, grid: None }
    }

    pub(crate) fn with_bounds(mut self, bounds: Arc<dyn BoundedInTime>) -> Self {
        self.bounds = Some(bounds);
        self
    }

    /// Supplies the time derivative, which the pressure needs. Without it the field is differentiated numerically.
    #[must_use]
    pub fn with_rate(mut self, rate: VectorField) -> Self {
        self.rate = Some(Arc::new(rate));
        self
    }

    pub(crate) fn bind(&self, points: &[[f64; 3]]) -> BoundField {
        (self.binder)(points)
    }

    pub(crate) fn values(&self, points: &[[f64; 3]], time: f64) -> Vec<[f64; 3]> {
        let mut values = vec![[0.0; 3]; points.len()];
        self.bind(points)(time, &mut values);
        values
    }
}

impl fmt::Debug for VectorField {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("VectorField").field("dimension", &self.dimension).finish_non_exhaustive()
    }
}
