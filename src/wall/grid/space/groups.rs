//! Which walls are too close to be treated apart, and which are copies of others.

use nalgebra::Matrix3;

use super::{ClosedSurface, SheetGrid, SpaceOutline, Symmetry};

/// Beyond this bandwidth, even rules between two surfaces cost more than rules that crowd toward each node.
const CLOSE_BANDWIDTH: f64 = 100.0;
/// On a common axis one node stands for a whole ring, so crowded rules win sooner, and always for so few walls.
const COAXIAL_BANDWIDTH: f64 = 40.0;
const FEW_COAXIAL_WALLS: usize = 3;

/// Walls whose operators are assembled together. Between groups, the walls act through [`Couplings`](super::Couplings).
pub(crate) struct WallGroup {
    pub(crate) walls: Vec<usize>,
    /// The group itself, and then its copies. Their operators are the same.
    pub(crate) placements: Vec<Placement>,
    /// Whether it is one sphere, whose operators are known.
    pub(crate) is_sphere: bool,
}

/// A group as it stands in one place.
pub(crate) struct Placement {
    /// In the order of the group's own.
    pub(crate) walls: Vec<usize>,
    /// What takes a vector of the group to that of this copy.
    pub(crate) rotation: Matrix3<f64>,
}

/// The groups for integrals with an error of e^(−digits).
pub(super) fn groups(outline: &SpaceOutline, grids: &[SheetGrid], digits: f64) -> Vec<WallGroup> {
    let sheets = &outline.sheets;
    let mut groups = Vec::<WallGroup>::new();
    for walls in close_sets(outline, digits) {
        let rotation_from = |group: &WallGroup| match (&group.walls[..], &walls[..]) {
            (&[original], &[copy]) if grids[original].basis.degrees == grids[copy].basis.degrees => {
                let have_same_modes = grids[original].basis.size() == grids[copy].basis.size();
                rotation(&sheets[original], &sheets[copy]).filter(|_| have_same_modes)
            }
            _ => None,
        };
        match groups.iter_mut().find_map(|group| Some((rotation_from(group)?, group))) {
            Some((rotation, group)) => group.placements.push(Placement { walls, rotation }),
            None => {
                let own = Placement { walls: walls.clone(), rotation: Matrix3::identity() };
                let is_sphere = matches!(walls[..], [wall] if sheets[wall].is_round());
                groups.push(WallGroup { walls, placements: vec![own], is_sphere });
            }
        }
    }
    groups
}

/// The sets of walls that narrow gaps join.
fn close_sets(outline: &SpaceOutline, digits: f64) -> Vec<Vec<usize>> {
    let sheets = &outline.sheets;
    let narrower_than = |limit: f64| {
        let bandwidth = move |wall: usize, gap: f64| sheets[wall].usual_bandwidth(gap, digits);
        outline.neighbours.iter().filter(move |gap| gap.walls.iter().any(|&wall| bandwidth(wall, gap.width) > limit))
    };
    let is_coaxial = Symmetry::shared(sheets).axis.is_some();
    if is_coaxial && (sheets.len() <= FEW_COAXIAL_WALLS || narrower_than(COAXIAL_BANDWIDTH).next().is_some()) {
        return vec![(0..sheets.len()).collect()];
    }
    let mut labels: Vec<usize> = (0..sheets.len()).collect();
    for gap in narrower_than(CLOSE_BANDWIDTH) {
        let [kept, dropped] = gap.walls.map(|wall| labels[wall]);
        labels.iter_mut().filter(|label| **label == dropped).for_each(|label| *label = kept);
    }
    let mut sets = vec![Vec::new(); sheets.len()];
    labels.into_iter().enumerate().for_each(|(wall, label)| sets[label].push(wall));
    sets.retain(|set| !set.is_empty());
    sets
}

/// The rotation R that takes each point of `original` to that of `copy` with the same angles, if there is one.
///
/// With their coefficients as the columns of A and B, it is B Aᵀ (A Aᵀ)⁻¹.
fn rotation(original: &ClosedSurface, copy: &ClosedSurface) -> Option<Matrix3<f64>> {
    let slack = original.slack + copy.slack;
    let are_alike = original.basis.topology == copy.basis.topology
        && original.basis.degrees == copy.basis.degrees
        && original.basis.size() == copy.basis.size()
        && original.encloses_fluid == copy.encloses_fluid
        && (original.length - copy.length).abs() <= slack;
    if !are_alike {
        return None;
    }
    let terms = || (0..original.basis.size()).map(|mode| (original.coefficient(mode), copy.coefficient(mode)));
    let gram: Matrix3<f64> = terms().map(|(from, _)| from * from.transpose()).sum();
    let cross: Matrix3<f64> = terms().map(|(from, to)| to * from.transpose()).sum();
    let map = cross * gram.try_inverse()?;
    let miss = terms().map(|(from, to)| (map * from - to).norm_squared()).sum::<f64>().sqrt();
    let strain = (map.transpose() * map - Matrix3::identity()).norm() * original.radius;
    (miss.max(0.25 * strain) <= slack && map.determinant() > 0.0).then_some(map)
}
