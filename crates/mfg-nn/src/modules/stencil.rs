//! A module's first and second derivatives in its inputs, as tensors that candle can differentiate in the weights.
//!
//! candle cannot differentiate a gradient: unless an environment variable is set, the result is silently wrong, and a
//! library cannot set one safely while other threads run. So the module is read at neighbouring points, in one batch:
//!
//! uᵢ = (u(+i) − u(−i)) / 2h, uᵢᵢ = (u(+i) − 2u + u(−i)) / h², and uᵢⱼ = ((u(+i+j) − 2u + u(−i−j)) / h² − uᵢᵢ − uⱼⱼ) / 2.

use candle_core::{Device, Module, Result, Tensor};

use crate::pass::Derivatives;

/// h. For inputs near 1 in double precision, truncation and rounding then both cost about 1e-8,
/// which is less than single precision costs the fused engine's exact derivatives.
const STEP: f64 = 1e-4;

/// Where to read a module around each point, and how to combine the readings.
#[derive(Debug, Clone)]
pub struct Stencil {
    /// `[neighbours, 1, inputs]`; the first is the point itself.
    offsets: Tensor,
    /// `[channels, neighbours]`.
    coefficients: Tensor,
}

/// Two neighbours, one ahead of the point and one as far behind it.
#[derive(Clone, Copy)]
struct Line {
    ahead: usize,
    behind: usize,
}

impl Stencil {
    /// For the channels that a [`Pass`](crate::Pass) with these `derivatives` has.
    pub fn new(inputs: usize, derivatives: &Derivatives, device: &Device) -> Result<Self> {
        let mut offsets = vec![vec![0.0; inputs]];
        let mut line_along = |axes: &[usize]| {
            for step in [STEP, -STEP] {
                offsets.push((0..inputs).map(|axis| step * f64::from(axes.contains(&axis))).collect());
            }
            Line {
                ahead: offsets.len() - 2,
                behind: offsets.len() - 1,
            }
        };
        let slope = |line: Line| vec![(line.ahead, 0.5 / STEP), (line.behind, -0.5 / STEP)];
        let bend = |line: Line, factor: f64| {
            let weight = factor / (STEP * STEP);
            vec![(line.ahead, weight), (line.behind, weight), (0, -2.0 * weight)]
        };

        // Each channel is a list of neighbours with their weights.
        let mut channels = vec![vec![(0, 1.0)]];
        if let Some(pairs) = &derivatives.0 {
            let axes: Vec<Line> = (0..inputs).map(|axis| line_along(&[axis])).collect();
            channels.extend(axes.iter().copied().map(slope));
            for &[i, j] in pairs {
                channels.push(if i == j {
                    bend(axes[i], 1.0)
                } else {
                    [bend(line_along(&[i, j]), 0.5), bend(axes[i], -0.5), bend(axes[j], -0.5)].concat()
                });
            }
        }

        let mut coefficients = vec![vec![0.0; offsets.len()]; channels.len()];
        for (row, channel) in coefficients.iter_mut().zip(channels) {
            for (neighbour, weight) in channel {
                row[neighbour] += weight;
            }
        }
        Ok(Self {
            offsets: Tensor::new(offsets, device)?.unsqueeze(1)?,
            coefficients: Tensor::new(coefficients, device)?,
        })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.coefficients.dims()[0]
    }

    /// The `[channels, points]` of a `module` with one output, at `[points, inputs]` in double precision.
    pub fn apply(&self, module: &dyn Module, points: &Tensor) -> Result<Tensor> {
        let neighbours = self.offsets.broadcast_add(points)?.flatten_to(1)?;
        let readings = module.forward(&neighbours)?.reshape(((), points.dim(0)?))?;
        self.coefficients.matmul(&readings)
    }
}
