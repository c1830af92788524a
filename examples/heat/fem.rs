//! Linear finite elements on tets, with a lumped mass and conjugate gradients.
//!
//! Every sum runs in a fixed order, so the same input gives the same bits.

use meshstore::{EntityType, Mesh, Range, Result};

type Vector = [f64; 3];

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn cross(a: Vector, b: Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}

/// The processes that share the mesh. The provided methods are those of one that has all of it.
pub trait Team {
    /// Those of some elements that this process assembles.
    fn share(&self, elements: Range) -> Range {
        elements
    }

    /// Adds up what all processes have assembled at each vertex.
    fn add_up(&self, _at_vertices: &mut [f64]) -> Result<()> {
        Ok(())
    }

    /// The product of two vectors over all vertices of the mesh.
    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        dot(a, b)
    }

    /// The least of the values that the processes give.
    fn least(&self, value: f64) -> f64 {
        value
    }
}

/// This process's share of the mass and stiffness matrices of the heat equation.
pub struct Matrices<'a> {
    team: &'a dyn Team,
    /// The corners of each tet, and its share of the stiffness.
    tets: Vec<([usize; 4], [[f64; 4]; 4])>,
    pub mass: Vec<f64>,
}

impl<'a> Matrices<'a> {
    pub fn assemble(mesh: &Mesh, team: &'a dyn Team, diffusivity: f64) -> Result<Self> {
        let xyz = mesh.coordinates()?;
        let (mut tets, mut mass) = (Vec::new(), vec![0.0; xyz[0].len()]);
        for block in mesh.blocks(EntityType::Tet) {
            for nodes in
                mesh.gather_connectivity(&team.share(block.entities()?))?.chunks(block.width())
            {
                let corners = [0, 1, 2, 3].map(|corner| nodes[corner] as usize);
                let [a, b, c] = [1, 2, 3].map(|to| xyz.map(|x| x[corners[to]] - x[corners[0]]));
                // The gradients of the shape functions, times six volumes.
                let [g1, g2, g3] = [cross(b, c), cross(c, a), cross(a, b)];
                let gradients = [[0, 1, 2].map(|i| -g1[i] - g2[i] - g3[i]), g1, g2, g3];
                let volume = dot(&a, &g1).abs() / 6.0;
                if volume > 0.0 {
                    let scale = diffusivity / (36.0 * volume);
                    tets.push((corners, gradients.map(|g| gradients.map(|h| scale * dot(&g, &h)))));
                    corners.iter().for_each(|&corner| mass[corner] += volume / 4.0);
                }
            }
        }
        Ok(Self { team, tets, mass })
    }

    /// `(shift M + K) x`.
    fn times(&self, shift: f64, x: &[f64]) -> Result<Vec<f64>> {
        let mut y: Vec<f64> = self.mass.iter().zip(x).map(|(mass, x)| shift * mass * x).collect();
        for (corners, stiffness) in &self.tets {
            let local = corners.map(|corner| x[corner]);
            corners.iter().zip(stiffness).for_each(|(&corner, row)| y[corner] += dot(row, &local));
        }
        self.team.add_up(&mut y).map(|()| y)
    }

    /// Solves `(shift M + K) x = load`, starting from `x` and leaving its `fixed` entries alone.
    pub fn solve(
        &self,
        shift: f64,
        mut load: Vec<f64>,
        fixed: &[usize],
        x: &mut [f64],
    ) -> Result<()> {
        let dot = |a: &[f64], b: &[f64]| self.team.dot(a, b);
        let mut diagonal: Vec<f64> = self.mass.iter().map(|mass| shift * mass).collect();
        for (corners, stiffness) in &self.tets {
            (0..4).for_each(|i| diagonal[corners[i]] += stiffness[i][i]);
        }
        self.team.add_up(&mut diagonal)?;
        self.team.add_up(&mut load)?;
        // A weight of zero keeps the search away from fixed vertices and from those in no tet.
        let mut weight: Vec<f64> =
            diagonal.iter().map(|&d| if d > 0.0 { 1.0 / d } else { 0.0 }).collect();
        fixed.iter().for_each(|&vertex| weight[vertex] = 0.0);
        let weighted =
            |r: &[f64]| -> Vec<f64> { r.iter().zip(&weight).map(|(r, w)| r * w).collect() };

        let mut residual: Vec<f64> =
            load.iter().zip(self.times(shift, x)?).map(|(b, y)| b - y).collect();
        let mut direction = weighted(&residual);
        let mut error = dot(&residual, &direction);
        let tolerance = 1e-20 * dot(&load, &weighted(&load)).max(error);
        while error > tolerance {
            let image = self.times(shift, &direction)?;
            let length = error / dot(&direction, &image);
            x.iter_mut().zip(&direction).for_each(|(x, d)| *x += length * d);
            residual.iter_mut().zip(image).for_each(|(r, y)| *r -= length * y);
            let (search, before) = (weighted(&residual), error);
            error = dot(&residual, &search);
            direction.iter_mut().zip(search).for_each(|(d, s)| *d = s + error / before * *d);
        }
        Ok(())
    }
}
