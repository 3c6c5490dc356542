//! A wall's velocity, tied to its nodes. Near a corner, the data at a node is a blend of that on both sides.

use std::collections::BTreeMap;

use crate::numerics::fourier::Complex;
use crate::problem::{BoundField, VectorField, Wall};
use crate::wall::grid::{NodePart, Nodes};

/// Some of the `nodes`: those of their range number `range`, which lie on `wall`.
#[derive(Clone, Copy)]
pub(super) struct WallNodes<'a> {
    pub(super) wall: &'a Wall,
    pub(super) nodes: &'a Nodes,
    pub(super) range: usize,
}

/// One velocity of a wall, and the points at which it is taken.
pub(super) struct FieldAtPoints<'a> {
    pub(super) field: &'a VectorField,
    pub(super) points: Vec<[f64; 3]>,
    /// What each point adds to which node; `None` if the points are the nodes.
    parts: Option<Vec<NodePart>>,
}

impl<'a> WallNodes<'a> {
    pub(super) fn fields(self) -> Vec<FieldAtPoints<'a>> {
        let Some(parts) = self.nodes.parts.get(&self.range) else {
            let points = || self.nodes.positions[self.nodes.ranges[self.range].clone()].to_vec();
            return self
                .wall
                .velocity
                .iter()
                .map(|field| FieldAtPoints { field, points: points(), parts: None })
                .collect();
        };
        // The sides without a velocity of their own share the wall's.
        let mut groups: BTreeMap<Option<usize>, Vec<NodePart>> = BTreeMap::new();
        for part in parts {
            if self.wall.kind_of_side(part.side).is_open() {
                continue;
            }
            let own = self.wall.side_velocities().contains_key(&part.side).then_some(part.side);
            groups.entry(own).or_default().push(*part);
        }
        let at_points = |parts: Vec<NodePart>| {
            let field = self.wall.velocity_of_side(parts[0].side)?;
            Some(FieldAtPoints { field, points: parts.iter().map(|part| part.position).collect(), parts: Some(parts) })
        };
        groups.into_values().filter_map(at_points).collect()
    }

    /// `None` if the wall is at rest.
    pub(super) fn velocity(self) -> Option<BoundField> {
        self.bind(Some)
    }

    /// The time derivative, if all its velocities carry one.
    pub(super) fn rate(self) -> Option<BoundField> {
        self.bind(|field| field.rate.as_deref())
    }

    fn bind(self, select: fn(&'a VectorField) -> Option<&'a VectorField>) -> Option<BoundField> {
        let mut terms = Vec::new();
        for FieldAtPoints { field, points, parts } in self.fields() {
            let bound = select(field)?.bind(&points);
            let Some(parts) = parts else { return Some(bound) };
            terms.push((bound, parts));
        }
        if terms.is_empty() {
            return None;
        }
        Some(Box::new(move |time, values| {
            values.fill([0.0; 3]);
            for (bound, parts) in &terms {
                let mut own = vec![[0.0; 3]; parts.len()];
                bound(time, &mut own);
                for (part, [u, v, _]) in parts.iter().zip(own) {
                    let term = part.factor * Complex::new(u, v);
                    values[part.node][0] += term.re;
                    values[part.node][1] += term.im;
                }
            }
        }))
    }
}
