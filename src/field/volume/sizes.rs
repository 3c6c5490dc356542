//! How closely data is looked at and how large meshes may grow, in the plane and in space. All are empirical.

pub(super) struct VolumeSizes {
    /// The stations across the walls' box.
    pub(super) across: usize,
    /// The stations on each ring or shell round bodies.
    pub(super) shell: usize,
    /// Up to this many radii of the walls, shells lie as close together as their points do.
    pub(super) close_shells: f64,
    /// Beyond that, each is wider than the last by this share.
    pub(super) far_growth: f64,
    /// An extent reaches this many gaps beyond the last station that saw anything.
    pub(super) padding: f64,
    /// The cells across the coarsest mesh.
    pub(super) first_cells: f64,
    /// Each spacing is finer than the last by this factor, which doubles the points.
    pub(super) refinement: f64,
    /// From so many points on, it pays to count on viscosity to damp the error of a mesh.
    pub(super) damped_mesh: usize,
    /// Beyond so many points, several meshes cost less than one. In space a cap would be as wide as the mesh itself.
    pub(super) modest_mesh: Option<usize>,
    /// The most points of a mesh.
    pub(super) largest_mesh: usize,
    /// The ratio of the last lag of a level to its first. A larger one gives fewer levels, but more modes along each axis.
    pub(super) lag_ratio: f64,
}

impl VolumeSizes {
    const PLANE: Self = Self {
        across: 168,
        shell: 128,
        close_shells: 300.0,
        far_growth: 0.2,
        padding: 2.0,
        first_cells: 24.0,
        refinement: 1.4,
        damped_mesh: 50_000,
        modest_mesh: Some(160_000),
        largest_mesh: 1_500_000,
        lag_ratio: 6.0,
    };

    const SPACE: Self = Self {
        across: 36,
        shell: 800,
        close_shells: 50.0,
        far_growth: 0.6,
        padding: 1.5,
        first_cells: 12.0,
        refinement: 1.26,
        damped_mesh: 800_000,
        modest_mesh: None,
        largest_mesh: 4_000_000,
        lag_ratio: 3.0,
    };

    pub(super) fn of(dimension: usize) -> &'static Self {
        if dimension == 2 { &Self::PLANE } else { &Self::SPACE }
    }
}
