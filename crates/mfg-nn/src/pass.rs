//! A network run on a batch of points, forward and backward. A buffer holds one row for each unit.

use mfg_arrays::internal::{LANES, Strided, add_row_products, multiply};
use mfg_core::simd::vectorised;

use crate::jets::{Affine, Jet};
use crate::layer::{Activation, Dense, INPUT, Layer, Lookup, Product, Source};
use crate::network::Network;
use crate::real::Real;

/// A bias's gradient is summed over the points in this many interleaved parts, so that the sum vectorises.
const PARTIAL_SUMS: usize = 8;

/// Which derivatives in the inputs a [`Pass`] carries. Channel 0 is the value; then come the
/// first derivatives in each input, and then the chosen second derivatives.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Derivatives(pub(crate) Option<Vec<[usize; 2]>>);

impl Derivatives {
    /// Values only.
    pub fn none() -> Self {
        Self(None)
    }

    /// All first derivatives, and the second derivative in each of these `pairs` of inputs.
    pub fn second_in(pairs: &[[usize; 2]]) -> Self {
        Self(Some(pairs.to_vec()))
    }

    fn jet(&self, inputs: usize, points: usize) -> Jet {
        let pairs = self.0.iter().flatten();
        Jet {
            points: points.max(1).next_multiple_of(LANES),
            firsts: if self.0.is_some() { inputs } else { 0 },
            seconds: pairs.map(|pair| pair.map(|input| 1 + input)).collect(),
        }
    }
}

/// The buffers for running a network on a fixed number of points, again and again.
#[derive(Debug, Clone)]
pub struct Pass<T> {
    network: Network,
    points: usize,
    jet: Jet,
    /// The inputs, and then each layer's outputs.
    buffers: Vec<Vec<T>>,
    /// For a categorical network, the two places that are 1 at each point.
    indices: Vec<[u32; 2]>,
    /// The loss's derivatives in the last buffer.
    seeds: Vec<T>,
    input_adjoints: Vec<T>,
}

impl<T: Real> Pass<T> {
    /// A pass of `network` over `points` points. Up to a few hundred stay in cache.
    pub fn new(network: &Network, points: usize, derivatives: Derivatives) -> Self {
        let jet = derivatives.jet(network.inputs(), points);
        let mut buffers: Vec<Vec<T>> = network
            .widths
            .iter()
            .map(|width| vec![T::zero(); width * jet.length()])
            .collect();
        // An input's derivative in itself is 1.
        for (input, row) in buffers[INPUT]
            .chunks_exact_mut(jet.length())
            .take(jet.firsts)
            .enumerate()
        {
            jet.channel_mut(row, 1 + input).fill(T::one());
        }
        let seeds = buffers[network.last_buffer()].clone();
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
        self.jet.channels()
    }

    /// Where one channel of one unit lies in a buffer, without its padding.
    fn place(&self, unit: usize, channel: usize) -> std::ops::Range<usize> {
        let start = unit * self.jet.length() + channel * self.jet.points;
        start..start + self.points
    }

    /// One input at each point, to set it.
    pub fn input_mut(&mut self, input: usize) -> &mut [T] {
        let place = self.place(input, 0);
        &mut self.buffers[INPUT][place]
    }

    /// For a [categorical](Network::categorical) network, the two places that are 1 at each point.
    pub fn set_indices(&mut self, indices: impl IntoIterator<Item = [u32; 2]>) {
        self.indices.clear();
        self.indices.extend(indices.into_iter().take(self.points));
    }

    /// One channel of one output at each point, after [`forward`](Self::forward).
    pub fn output(&self, output: usize, channel: usize) -> &[T] {
        &self.buffers[self.network.last_buffer()][self.place(output, channel)]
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
        for (index, layer) in self.network.layers.iter().enumerate() {
            let (earlier, later) = self.buffers.split_at_mut(index + 1);
            let result = &mut later[0];
            let step = Forward {
                jet: &self.jet,
                widths: &self.network.widths,
                weights,
                earlier,
            };
            match layer {
                Layer::Dense(dense) => step.dense(dense, result),
                Layer::Lookup(lookup) => step.lookup(lookup, &self.indices, result),
                Layer::Products(products) => step.products(products, result),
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

    /// A buffer's adjoint is the loss's derivative in each of its entries.
    fn pull_back(&mut self, weights: &[T], mut sink: Sink<T>) {
        let last = self.network.last_buffer();
        let mut adjoints = self.take_scratch();
        adjoints[last][..self.seeds.len()].copy_from_slice(&self.seeds);
        let mut is_begun = vec![false; last];
        for (index, layer) in self.network.layers.iter().enumerate().rev() {
            let (earlier, [own, .., spare]) = adjoints.split_at_mut(index + 1) else {
                unreachable!("there is a spare buffer after the last layer's")
            };
            let outputs = &self.buffers[index + 1];
            let own = &mut own[..outputs.len()];
            if let Some(activation) = layer.activation() {
                activate_back(&self.jet, activation, outputs, own);
            }
            let mut step = Backward {
                pass: self,
                own,
                earlier,
                is_begun: &mut is_begun,
            };
            match layer {
                Layer::Dense(dense) => step.dense(dense, weights, &mut sink, spare),
                Layer::Lookup(lookup) => step.lookup(lookup, &mut sink),
                Layer::Products(products) => step.products(products),
            }
        }
        self.input_adjoints.clear();
        if is_begun[INPUT] {
            self.input_adjoints
                .extend_from_slice(&adjoints[INPUT][..self.buffers[INPUT].len()]);
        }
        T::scratch().set(adjoints);
    }

    /// This thread's working space, with room for each buffer's adjoint, and a spare buffer after them.
    /// It holds whatever the last pass left in it.
    fn take_scratch(&self) -> Vec<Vec<T>> {
        let mut adjoints = T::scratch().take();
        adjoints.resize(adjoints.len().max(self.buffers.len() + 1), Vec::new());
        for (adjoint, buffer) in adjoints.iter_mut().zip(&self.buffers) {
            adjoint.resize(adjoint.len().max(buffer.len()), T::zero());
        }
        adjoints
    }
}

/// What one layer reads on the way forward.
struct Forward<'a, T> {
    jet: &'a Jet,
    widths: &'a [usize],
    weights: &'a [T],
    /// The buffers before the layer's own.
    earlier: &'a [Vec<T>],
}

impl<T: Real> Forward<'_, T> {
    fn dense(&self, dense: &Dense, result: &mut [T]) {
        let jet = self.jet;
        let length = jet.length();
        for (index, source) in dense.sources.iter().enumerate() {
            let matrix = Strided {
                entries: &self.weights[source.matrix_start..],
                strides: [self.widths[source.buffer], 1],
            };
            let adds = index > 0;
            multiply(matrix, &self.earlier[source.buffer], length, result, adds);
        }
        let biases = &self.weights[dense.bias_start..];
        vectorised(
            #[inline(always)]
            || {
                for (row, &bias) in result.chunks_exact_mut(length).zip(biases) {
                    jet.activate(dense.activation, bias, row);
                }
            },
        );
    }

    fn lookup(&self, lookup: &Lookup, indices: &[[u32; 2]], result: &mut [T]) {
        let jet = self.jet;
        let length = jet.length();
        let units = result.len() / length;
        let table = &self.weights[lookup.table_start..];
        vectorised(
            #[inline(always)]
            || {
                for (point, indices) in indices.iter().enumerate() {
                    let [first, second] = indices.map(|index| &table[index as usize * units..][..units]);
                    for ((row, &first), &second) in result.chunks_exact_mut(length).zip(first).zip(second) {
                        row[point] = first + second;
                    }
                }
                for row in result.chunks_exact_mut(length) {
                    jet.activate(Some(lookup.activation), T::zero(), row);
                }
            },
        );
    }

    fn products(&self, products: &[Product], result: &mut [T]) {
        let Self { jet, earlier, .. } = *self;
        let length = jet.length();
        vectorised(
            #[inline(always)]
            || {
                for (unit, row) in result.chunks_exact_mut(length).enumerate() {
                    row.fill(T::zero());
                    for product in products {
                        let left = &earlier[product.left][unit * length..];
                        let right = &earlier[product.right][unit * length..];
                        jet.add_product(left_form(product), left, right, row);
                    }
                }
            },
        );
    }
}

/// What a product does to its left buffer.
#[inline(always)]
fn left_form<T: Real>(product: &Product) -> Affine<T> {
    if product.complements_left {
        Affine {
            shift: T::one(),
            sign: -T::one(),
        }
    } else {
        Affine {
            shift: T::zero(),
            sign: T::one(),
        }
    }
}

/// Turns the `adjoints` of a layer's `outputs` into those of its sums before the activation.
fn activate_back<T: Real>(jet: &Jet, activation: Activation, outputs: &[T], adjoints: &mut [T]) {
    let length = jet.length();
    vectorised(
        #[inline(always)]
        || {
            for (row, adjoints) in outputs.chunks_exact(length).zip(adjoints.chunks_exact_mut(length)) {
                jet.activate_back(activation, row, adjoints);
            }
        },
    );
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

/// What one layer reads and writes on the way back.
struct Backward<'a, T> {
    pass: &'a Pass<T>,
    /// The adjoint of the layer's sums, before its activation.
    own: &'a [T],
    /// The adjoints of the buffers before the layer's own.
    earlier: &'a mut [Vec<T>],
    /// By buffer. An adjoint is overwritten by the first layer that reaches it, which saves clearing it.
    is_begun: &'a mut [bool],
}

impl<T: Real> Backward<'_, T> {
    /// Notes that the adjoint of `buffer` is about to be written, and says whether it has been before.
    fn begin(&mut self, buffer: usize) -> bool {
        std::mem::replace(&mut self.is_begun[buffer], true)
    }

    fn dense(&mut self, dense: &Dense, weights: &[T], sink: &mut Sink<T>, spare: &mut Vec<T>) {
        let Pass {
            network, jet, buffers, ..
        } = self.pass;
        self.add_bias_gradient(dense.bias_start, sink);
        for source in &dense.sources {
            self.add_matrix_gradient(source, sink, spare);
            // Only a pass without derivatives offers the inputs' adjoints.
            if source.buffer == INPUT && jet.firsts > 0 {
                continue;
            }
            let transposed = Strided {
                entries: &weights[source.matrix_start..],
                strides: [1, network.widths[source.buffer]],
            };
            let adds = self.begin(source.buffer);
            let adjoint = &mut self.earlier[source.buffer][..buffers[source.buffer].len()];
            multiply(transposed, self.own, jet.length(), adjoint, adds);
        }
    }

    fn add_bias_gradient(&self, bias_start: usize, sink: &mut Sink<T>) {
        let Self { pass, own, .. } = *self;
        vectorised(
            #[inline(always)]
            || {
                for (weight, row) in (bias_start..).zip(own.chunks_exact(pass.jet.length())) {
                    match sink {
                        Sink::Sum(gradient) => gradient[weight] += interleaved_sum(&row[..pass.jet.points]),
                        Sink::ByPoint { rows, stride } => {
                            for (slope, &adjoint) in rows[weight * *stride..][..pass.points].iter_mut().zip(row) {
                                *slope += adjoint;
                            }
                        }
                    }
                }
            },
        );
    }

    /// The derivative in a matrix's entry is its unit's adjoint times its input, summed over the channels.
    fn add_matrix_gradient(&self, source: &Source, sink: &mut Sink<T>, spare: &mut Vec<T>) {
        let Self { pass, own, .. } = *self;
        let inputs = &pass.buffers[source.buffer][..];
        let start = source.matrix_start;
        let length = pass.jet.length();
        let padded = pass.jet.points;
        match sink {
            Sink::Sum(gradient) => {
                let entries = (own.len() / length) * (inputs.len() / length);
                add_row_products(own, inputs, length, &mut gradient[start..][..entries], spare);
            }
            Sink::ByPoint { rows, stride } => vectorised(
                #[inline(always)]
                || {
                    let mut weight = start;
                    for adjoints in own.chunks_exact(length) {
                        for inputs in inputs.chunks_exact(length) {
                            let slopes = &mut rows[weight * *stride..][..pass.points];
                            for (adjoints, inputs) in adjoints.chunks_exact(padded).zip(inputs.chunks_exact(padded)) {
                                add_products(adjoints, inputs, slopes);
                            }
                            weight += 1;
                        }
                    }
                },
            ),
        }
    }

    fn lookup(&self, lookup: &Lookup, sink: &mut Sink<T>) {
        let Sink::Sum(gradient) = sink else { return };
        let length = self.pass.jet.length();
        let units = self.own.len() / length;
        let table = &mut gradient[lookup.table_start..];
        for (point, indices) in self.pass.indices.iter().enumerate() {
            for &index in indices {
                for (slope, row) in table[index as usize * units..]
                    .iter_mut()
                    .zip(self.own.chunks_exact(length))
                {
                    *slope += row[point];
                }
            }
        }
    }

    fn products(&mut self, products: &[Product]) {
        for product in products {
            // The derivative of (shift + sign left) ∘ right is sign right in one, and shift + sign left in the other.
            let form = left_form(product);
            self.factor(
                product.left,
                Affine {
                    shift: T::zero(),
                    ..form
                },
                product.right,
            );
            self.factor(product.right, form, product.left);
        }
    }

    /// Adds to the adjoint of the buffer `factor` its share, if it multiplies `form` of the buffer `other`.
    fn factor(&mut self, factor: usize, form: Affine<T>, other: usize) {
        let Pass { jet, buffers, .. } = self.pass;
        let length = jet.length();
        let clears = !self.begin(factor);
        let rows = self.earlier[factor]
            .chunks_exact_mut(length)
            .zip(self.own.chunks_exact(length))
            .zip(buffers[other].chunks_exact(length));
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

/// The sum of `numbers`, whose count is a multiple of [`PARTIAL_SUMS`].
#[inline(always)]
fn interleaved_sum<T: Real>(numbers: &[T]) -> T {
    let mut sums = [T::zero(); PARTIAL_SUMS];
    for block in numbers.as_chunks::<PARTIAL_SUMS>().0 {
        for lane in 0..PARTIAL_SUMS {
            sums[lane] += block[lane];
        }
    }
    sums.into_iter().fold(T::zero(), |total, sum| total + sum)
}

/// `sums` += `left` ∘ `right`.
#[inline(always)]
fn add_products<T: Real>(left: &[T], right: &[T], sums: &mut [T]) {
    for ((sum, &left), &right) in sums.iter_mut().zip(left).zip(right) {
        *sum = left.mul_add(right, *sum);
    }
}
