//! A spatial index of the walls, so that each is compared with its neighbours alone.

use std::collections::BTreeSet;

use rstar::{AABB, PointDistance, RTree, RTreeObject};

use crate::error::Result;
use crate::numerics::largest;

/// Beyond this size, the square of a distance would overflow.
const LARGEST_INDEXED: f64 = 1e150;
/// Boxes are widened by this share of their coordinates, so that rounding hides no neighbour.
const PADDING: f64 = 1e-12;

/// A ball that holds one wall. In the plane its centre's third component is zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ball {
    pub(super) center: [f64; 3],
    pub(super) radius: f64,
}

impl Ball {
    fn distance_to(&self, point: [f64; 3]) -> f64 {
        self.center.iter().zip(point).map(|(own, other)| (own - other).powi(2)).sum::<f64>().sqrt() - self.radius
    }

    fn is_indexable(&self) -> bool {
        largest(&self.center) + self.radius < LARGEST_INDEXED
    }

    fn bounding_box(&self) -> AABB<[f64; 3]> {
        let half_width = self.radius + PADDING * (largest(&self.center) + self.radius);
        AABB::from_corners(self.center.map(|x| x - half_width), self.center.map(|x| x + half_width))
    }
}

struct IndexedBall {
    wall: usize,
    ball: Ball,
}

impl RTreeObject for IndexedBall {
    type Envelope = AABB<[f64; 3]>;

    fn envelope(&self) -> Self::Envelope {
        self.ball.bounding_box()
    }
}

impl PointDistance for IndexedBall {
    fn distance_2(&self, point: &[f64; 3]) -> f64 {
        self.ball.distance_to(*point).max(0.0).powi(2)
    }
}

pub(super) struct BodyIndex {
    count: usize,
    tree: RTree<IndexedBall>,
    /// The walls that count as near everything, such as one that encloses the fluid.
    everywhere: Vec<usize>,
}

impl BodyIndex {
    /// Takes a ball for each body, and `None` for a wall that encloses the fluid.
    pub(super) fn new(balls: impl IntoIterator<Item = Option<Ball>>) -> Self {
        let mut indexed = Vec::new();
        let mut everywhere = Vec::new();
        for (wall, ball) in balls.into_iter().enumerate() {
            match ball.filter(Ball::is_indexable) {
                Some(ball) => indexed.push(IndexedBall { wall, ball }),
                None => everywhere.push(wall),
            }
        }
        Self { count: indexed.len() + everywhere.len(), tree: RTree::bulk_load(indexed), everywhere }
    }

    /// In rising order, every wall that meets `region`, and perhaps a few more.
    pub(super) fn near(&self, region: Ball) -> Vec<usize> {
        if !region.is_indexable() {
            return (0..self.count).collect();
        }
        let found = self.tree.locate_in_envelope_intersecting(region.bounding_box());
        let mut walls: Vec<usize> = found.map(|body| body.wall).chain(self.everywhere.iter().copied()).collect();
        walls.sort_unstable();
        walls
    }

    /// For each wall, the least of `gap(earlier, later)` with any other. Pairs are tried in the order of their later wall.
    ///
    /// For two bodies whose balls are further apart than the `margin` of each, `gap` must be the distance between the
    /// balls. Of those pairs, only the nearest to each body then needs to be tried.
    pub(super) fn gaps(
        &self,
        margin: impl Fn(usize) -> f64,
        mut gap: impl FnMut(usize, usize) -> Result<f64>,
    ) -> Result<Vec<f64>> {
        let mut earlier_partners = vec![BTreeSet::new(); self.count];
        let mut pair = |one: usize, other: usize| earlier_partners[one.max(other)].insert(one.min(other));
        for &wall in &self.everywhere {
            for other in (0..self.count).filter(|other| *other != wall) {
                pair(wall, other);
            }
        }
        for body in &self.tree {
            for other in self.tree.nearest_neighbor_iter(body.ball.center).filter(|other| other.wall != body.wall) {
                pair(body.wall, other.wall);
                let apart = other.ball.distance_to(body.ball.center) - body.ball.radius;
                if apart > margin(body.wall).max(margin(other.wall)) {
                    break;
                }
            }
        }
        let mut gaps = vec![f64::INFINITY; self.count];
        for (later, partners) in earlier_partners.into_iter().enumerate() {
            for earlier in partners {
                let gap = gap(earlier, later)?;
                gaps[earlier] = gaps[earlier].min(gap);
                gaps[later] = gaps[later].min(gap);
            }
        }
        Ok(gaps)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COUNT: usize = 400;

    /// Scattered balls whose radii span a factor of 30. Some overlap.
    fn balls(depth: f64) -> Vec<Ball> {
        let ball = |index: usize| {
            let [x, y, z, size] = [2.0f64, 3.0, 5.0, 7.0].map(|prime| (prime.sqrt() * (index * index) as f64).fract());
            Ball { center: [40.0 * x, 40.0 * y, depth * z], radius: 0.05 * 30f64.powf(size) }
        };
        (0..COUNT).map(ball).collect()
    }

    /// The first wall encloses the rest.
    fn index(balls: &[Ball]) -> BodyIndex {
        BodyIndex::new(balls.iter().enumerate().map(|(wall, ball)| (wall > 0).then_some(*ball)))
    }

    #[test]
    fn gaps_are_those_of_all_pairs_from_few_of_them() {
        for balls in [balls(0.0), balls(20.0)] {
            let margin = |wall: usize| 0.5 * balls[wall].radius;
            let gap = |earlier: usize, later: usize| {
                let apart = balls[earlier].distance_to(balls[later].center) - balls[later].radius;
                match earlier {
                    0 => 0.02 * later as f64,
                    // Close walls may be much further apart than their balls.
                    _ if apart <= margin(earlier).max(margin(later)) => apart + (later % 3) as f64,
                    _ => apart,
                }
            };
            let mut tried = 0;
            let counted = |earlier, later| {
                tried += 1;
                Ok(gap(earlier, later))
            };
            for (wall, found) in index(&balls).gaps(margin, counted).unwrap().into_iter().enumerate() {
                let all = (0..COUNT).filter(|other| *other != wall).map(|other| gap(wall.min(other), wall.max(other)));
                assert_eq!(found, all.fold(f64::INFINITY, f64::min));
            }
            assert!(tried < 5 * COUNT);
        }
    }

    #[test]
    fn no_wall_that_meets_a_region_is_missed() {
        let balls = balls(0.0);
        let index = index(&balls);
        for region in &balls {
            let near = index.near(*region);
            let mut meeting =
                (0..COUNT).filter(|&wall| wall == 0 || balls[wall].distance_to(region.center) <= region.radius);
            assert!(meeting.all(|wall| near.contains(&wall)));
            assert!(near.is_sorted() && near.len() < COUNT / 10);
        }
        assert_eq!(index.near(Ball { center: [f64::NAN; 3], radius: 0.0 }).len(), COUNT);
    }
}
