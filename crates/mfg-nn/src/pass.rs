//! A network run on a batch of points, forward and backward. A buffer holds one row for each unit.

use mfg_arrays::internal::{LANES, Strided, add_row_products, multiply};
use mfg_core::simd::vectorised;

use crate::jets::Jet;
use crate::network::Layer;
use crate::{Network, Real};

/// Which derivatives in the inputs a [`Pass`] carries. Channel 0 is the value; then come the
/// first derivatives in each input, and then the chosen second derivatives.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Derivatives(Option<Vec<[usize; 2]>>);

impl Derivatives {
    /// Values only.
    pub fn none() -> Self {
        Self(None)
    }

    /// All first derivatives, and the second derivative in each of these `pairs` of inputs.
    pub fn second_in(pairs: &[[usize; 2]]) -> Self {
        Self(Some(pairs.to_vec()))
    }
}

/// The buffers for running a network on a fixed number of points, again and again.
#[derive(Debug, Clone)]
pub struct Pass<T> {
    network: Network,
    points: usize,
    jet: Jet,
    buffers: Vec<Vec<T>>,
    indices: Vec<[u32; 2]>,
    seeds: Vec<T>,
    input_adjoints: Vec<T>,
}

/// Where a backward pass puts the derivatives in the weights.
enum Sink<'a, T> {
    Sum(&'a mut [T]),
    /// By weight, with rows `stride` apart, and point.
    ByPoint {
        rows: &'a mut [T],
        stride: usize,
    },
}

impl<T: Real> Pass<T> {
    /// A pass of `network` over `points` points. Up to a few hundred stay in cache.
    pub fn new(network: &Network, points: usize, derivatives: Derivatives) -> Self {
        let firsts = derivatives.0.as_ref().map_or(0, |_| network.inputs());
        let seconds = derivatives
            .0
            .iter()
            .flatten()
            .map(|pair| pair.map(|input| input + 1))
            .collect();
        let jet = Jet {
            points: points.max(1).next_multiple_of(LANES),
            firsts,
            seconds,
        };
        let mut buffers: Vec<Vec<T>> = network
            .widths
            .iter()
            .map(|width| vec![T::zero(); width * jet.length()])
            .collect();
        (0..firsts).for_each(|input| {
            buffers[0][input * jet.length() + (input + 1) * jet.points..][..jet.points].fill(T::one())
        });
        let seeds = buffers[network.layers.len()].clone();
        Self {
            network: network.clone(),
            points,
            jet,
            buffers,
            indices: Vec::new(),
            seeds,
            input_adjoints: Vec::new(),
        }
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.points
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.jet.length() / self.jet.points
    }

    fn place(&self, unit: usize, channel: usize) -> std::ops::Range<usize> {
        let start = unit * self.jet.length() + channel * self.jet.points;
        start..start + self.points
    }

    /// One input at each point, to set it.
    pub fn input_mut(&mut self, input: usize) -> &mut [T] {
        let place = self.place(input, 0);
        &mut self.buffers[0][place]
    }

    /// For a [categorical](Network::categorical) network, the two places that are 1 at each point.
    pub fn set_indices(&mut self, indices: impl IntoIterator<Item = [u32; 2]>) {
        self.indices.clear();
        self.indices.extend(indices.into_iter().take(self.points));
    }

    /// One channel of one output at each point, after [`forward`](Self::forward).
    pub fn output(&self, output: usize, channel: usize) -> &[T] {
        &self.buffers[self.network.layers.len()][self.place(output, channel)]
    }

    /// The loss's derivative in that output, to set it before going backward. It starts at 0.
    pub fn seed_mut(&mut self, output: usize, channel: usize) -> &mut [T] {
        let place = self.place(output, channel);
        &mut self.seeds[place]
    }

    /// The loss's derivative in one input at each point, after going backward through a pass that carries no derivatives.
    pub fn input_adjoint(&self, input: usize) -> &[T] {
        &self.input_adjoints[self.place(input, 0)]
    }

    /// Runs the network with these `weights`.
    pub fn forward(&mut self, weights: &[T]) {
        let (jet, length) = (&self.jet, self.jet.length());
        for (index, layer) in self.network.layers.iter().enumerate() {
            let (earlier, later) = self.buffers.split_at_mut(index + 1);
            let (result, width) = (&mut later[0], self.network.widths[index + 1]);
            match layer {
                Layer::Dense {
                    sources,
                    bias,
                    activation,
                } => {
                    for (count, &(source, start)) in sources.iter().enumerate() {
                        multiply(
                            Strided {
                                entries: &weights[start..],
                                strides: [self.network.widths[source], 1],
                            },
                            &earlier[source],
                            length,
                            result,
                            count > 0,
                        );
                    }
                    vectorised(
                        #[inline(always)]
                        || {
                            for (row, &bias) in result.chunks_exact_mut(length).zip(&weights[*bias..]) {
                                jet.activate(*activation, bias, row);
                            }
                        },
                    );
                }
                Layer::Lookup {
                    weights: start,
                    activation,
                } => vectorised(
                    #[inline(always)]
                    || {
                        for (point, indices) in self.indices.iter().enumerate() {
                            let [first, second] =
                                indices.map(|index| &weights[start + index as usize * width..][..width]);
                            for ((row, &first), &second) in result.chunks_exact_mut(length).zip(first).zip(second) {
                                row[point] = first + second;
                            }
                        }
                        for row in result.chunks_exact_mut(length) {
                            jet.activate(Some(*activation), T::zero(), row);
                        }
                    },
                ),
                Layer::Products { terms } => vectorised(
                    #[inline(always)]
                    || {
                        for (row, start) in result.chunks_exact_mut(length).zip((0..).step_by(length)) {
                            row.fill(T::zero());
                            for &(left, right, complement) in terms {
                                jet.add_product(
                                    form(complement),
                                    &earlier[left][start..],
                                    &earlier[right][start..],
                                    row,
                                );
                            }
                        }
                    },
                ),
            }
        }
    }

    /// Adds to `gradient` the loss's derivative in each weight, given the seeds.
    pub fn backward(&mut self, weights: &[T], gradient: &mut [T]) {
        self.pull_back(weights, Sink::Sum(gradient));
    }

    /// Adds each point's own share of that gradient to `rows[weight * stride + point]`: a Jacobian, if the
    /// seeds at each point are those of its residual. A categorical network's first layer gets none.
    pub fn backward_by_point(&mut self, weights: &[T], rows: &mut [T], stride: usize) {
        self.pull_back(weights, Sink::ByPoint { rows, stride });
    }

    fn pull_back(&mut self, weights: &[T], mut sink: Sink<T>) {
        let (layers, length) = (self.network.layers.len(), self.jet.length());
        let mut adjoints = T::scratch().take();
        adjoints.resize(adjoints.len().max(layers + 2), Vec::new());
        adjoints
            .iter_mut()
            .zip(&self.buffers)
            .for_each(|(adjoint, buffer)| adjoint.resize(adjoint.len().max(buffer.len()), T::zero()));
        adjoints[layers][..self.seeds.len()].copy_from_slice(&self.seeds);
        // A buffer's adjoint is overwritten by the first layer that reaches it, which saves clearing it.
        let mut is_begun = vec![false; layers];
        for (index, layer) in self.network.layers.iter().enumerate().rev() {
            let (earlier, [own, .., turned]) = adjoints.split_at_mut(index + 1) else {
                unreachable!("there is a spare buffer after the last layer's")
            };
            let (outputs, jet) = (&self.buffers[index + 1], &self.jet);
            let own = &mut own[..outputs.len()];
            if let Layer::Dense {
                activation: Some(activation),
                ..
            }
            | Layer::Lookup { activation, .. } = layer
            {
                vectorised(
                    #[inline(always)]
                    || {
                        for (row, adjoints) in outputs.chunks_exact(length).zip(own.chunks_exact_mut(length)) {
                            jet.activate_back(*activation, row, adjoints);
                        }
                    },
                );
            }
            match layer {
                Layer::Dense { sources, bias, .. } => {
                    self.add_bias_gradient(own, *bias, &mut sink);
                    for &(source, start) in sources {
                        let inputs = &self.buffers[source];
                        self.add_weight_gradient(own, inputs, start, &mut sink, turned);
                        if source > 0 || jet.firsts == 0 {
                            let transposed = Strided {
                                entries: &weights[start..],
                                strides: [1, self.network.widths[source]],
                            };
                            multiply(
                                transposed,
                                own,
                                length,
                                &mut earlier[source][..inputs.len()],
                                std::mem::replace(&mut is_begun[source], true),
                            );
                        }
                    }
                }
                Layer::Lookup { weights: start, .. } => {
                    let Sink::Sum(gradient) = &mut sink else { continue };
                    for (point, index) in self
                        .indices
                        .iter()
                        .enumerate()
                        .flat_map(|(point, indices)| indices.map(|index| (point, index as usize)))
                    {
                        gradient[start + index * (own.len() / length)..]
                            .iter_mut()
                            .zip(own.chunks_exact(length))
                            .for_each(|(slope, row)| *slope += row[point]);
                    }
                }
                Layer::Products { terms } => {
                    for &(left, right, complement) in terms {
                        for (target, other, form) in [
                            (left, right, [T::zero(), form(complement)[1]]),
                            (right, left, form(complement)),
                        ] {
                            let clears = !std::mem::replace(&mut is_begun[target], true);
                            let rows = earlier[target]
                                .chunks_exact_mut(length)
                                .zip(own.chunks_exact(length))
                                .zip(self.buffers[other].chunks_exact(length));
                            vectorised(
                                #[inline(always)]
                                || {
                                    for ((adjoints, seeds), other) in rows {
                                        if clears {
                                            adjoints.fill(T::zero());
                                        }
                                        jet.add_product_back(form, other, seeds, adjoints);
                                    }
                                },
                            );
                        }
                    }
                }
            }
        }
        self.input_adjoints.clear();
        self.input_adjoints
            .extend_from_slice(&adjoints[0][..if is_begun[0] { self.buffers[0].len() } else { 0 }]);
        T::scratch().set(adjoints);
    }

    fn add_bias_gradient(&self, adjoints: &[T], start: usize, sink: &mut Sink<T>) {
        vectorised(
            #[inline(always)]
            || {
                for (weight, row) in (start..).zip(adjoints.chunks_exact(self.jet.length())) {
                    match sink {
                        Sink::ByPoint { rows, stride } => rows[weight * *stride..][..self.points]
                            .iter_mut()
                            .zip(row)
                            .for_each(|(slope, &adjoint)| *slope += adjoint),
                        Sink::Sum(gradient) => {
                            let mut lanes = [T::zero(); 8];
                            for block in row[..self.jet.points].as_chunks::<8>().0 {
                                (0..8).for_each(|lane| lanes[lane] += block[lane]);
                            }
                            gradient[weight] += lanes.into_iter().fold(T::zero(), |sum, lane| sum + lane);
                        }
                    }
                }
            },
        );
    }

    fn add_weight_gradient(&self, adjoints: &[T], inputs: &[T], start: usize, sink: &mut Sink<T>, turned: &mut Vec<T>) {
        let (length, points) = (self.jet.length(), self.jet.points);
        match sink {
            Sink::Sum(gradient) => add_row_products(
                adjoints,
                inputs,
                length,
                &mut gradient[start..][..adjoints.len() / length * (inputs.len() / length)],
                turned,
            ),
            Sink::ByPoint { rows, stride } => vectorised(
                #[inline(always)]
                || {
                    let pairs = adjoints
                        .chunks_exact(length)
                        .flat_map(|adjoints| inputs.chunks_exact(length).map(move |inputs| (adjoints, inputs)));
                    for (weight, (adjoints, inputs)) in (start..).zip(pairs) {
                        for (adjoints, inputs) in adjoints.chunks_exact(points).zip(inputs.chunks_exact(points)) {
                            for ((slope, &adjoint), &input) in rows[weight * *stride..][..self.points]
                                .iter_mut()
                                .zip(adjoints)
                                .zip(inputs)
                            {
                                *slope = adjoint.mul_add(input, *slope);
                            }
                        }
                    }
                },
            ),
        }
    }
}

/// The shift and sign that make a factor, or 1 minus it.
#[inline(always)]
fn form<T: Real>(complement: bool) -> [T; 2] {
    if complement {
        [T::one(), -T::one()]
    } else {
        [T::zero(), T::one()]
    }
}
