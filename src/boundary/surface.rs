//! The sister of [`Boundary`](super::Boundary) in three dimensions, and the named surfaces.

use super::shapes::check_lengths;
use crate::error::{Error, Result};
use crate::numerics::Real;

/// What a surface is a smooth map of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Topology {
    /// The angles are the colatitude in [0, π] and the longitude in [0, 2π).
    Sphere,
    /// The angles run round the tube and round the hole, each over [0, 2π).
    Torus,
}

/// A smooth closed surface in space, with either orientation.
pub trait Surface<T: Real = f64>: Send + Sync {
    /// What the angles of [`position`](Self::position) mean.
    fn topology(&self) -> Topology;

    /// The point at two angles, measured from the [`anchor`](Self::anchor).
    fn position(&self, angles: [T; 2]) -> [T; 3];

    /// The point that positions are measured from.
    fn anchor(&self) -> [T; 3] {
        [T::zero(); 3]
    }
}

/// A topology and a closure from the two angles to a point make a surface.
impl<T: Real, F: Fn([T; 2]) -> [T; 3] + Send + Sync> Surface<T> for (Topology, F) {
    fn topology(&self) -> Topology {
        self.0
    }

    fn position(&self, angles: [T; 2]) -> [T; 3] {
        self.1(angles)
    }
}

/// A sphere.
#[derive(Clone, Copy, Debug)]
pub struct Sphere<T = f64>(Ellipsoid<T>);

impl<T: Real> Sphere<T> {
    /// The sphere of a positive `radius` about `center`.
    pub fn new(center: [T; 3], radius: T) -> Result<Self> {
        check_lengths("radius", &[radius])?;
        Ellipsoid::new(center, [radius; 3]).map(Self)
    }
}

impl<T: Real> Surface<T> for Sphere<T> {
    fn topology(&self) -> Topology {
        Topology::Sphere
    }

    fn position(&self, angles: [T; 2]) -> [T; 3] {
        self.0.position(angles)
    }

    fn anchor(&self) -> [T; 3] {
        self.0.center
    }
}

/// An ellipsoid with its axes along x, y and z.
#[derive(Clone, Copy, Debug)]
pub struct Ellipsoid<T = f64> {
    center: [T; 3],
    semi_axes: [T; 3],
}

impl<T: Real> Ellipsoid<T> {
    /// The ellipsoid with positive `semi_axes` about `center`.
    pub fn new(center: [T; 3], semi_axes: [T; 3]) -> Result<Self> {
        check_lengths("semi_axes", &semi_axes)?;
        Ok(Self { center, semi_axes })
    }
}

impl<T: Real> Surface<T> for Ellipsoid<T> {
    fn topology(&self) -> Topology {
        Topology::Sphere
    }

    fn position(&self, [colatitude, longitude]: [T; 2]) -> [T; 3] {
        let [x, y, z] = self.semi_axes;
        let ring = colatitude.sin();
        [x * ring * longitude.cos(), y * ring * longitude.sin(), z * colatitude.cos()]
    }

    fn anchor(&self) -> [T; 3] {
        self.center
    }
}

/// A ring torus about the z axis.
#[derive(Clone, Copy, Debug)]
pub struct Torus<T = f64> {
    center: [T; 3],
    radii: [T; 2],
}

impl<T: Real> Torus<T> {
    /// The torus about `center` whose `radii` are the major and then the smaller minor one.
    pub fn new(center: [T; 3], radii: [T; 2]) -> Result<Self> {
        check_lengths("radii", &radii)?;
        if radii[1] >= radii[0] {
            return Err(Error::invalid(
                format!("a torus with `radii` {radii:?} crosses itself"),
                "give the major radius first, and a smaller minor one",
            ));
        }
        Ok(Self { center, radii })
    }
}

impl<T: Real> Surface<T> for Torus<T> {
    fn topology(&self) -> Topology {
        Topology::Torus
    }

    fn position(&self, [tube, hole]: [T; 2]) -> [T; 3] {
        let ring = self.radii[0] + self.radii[1] * tube.cos();
        [ring * hole.cos(), ring * hole.sin(), self.radii[1] * tube.sin()]
    }

    fn anchor(&self) -> [T; 3] {
        self.center
    }
}
