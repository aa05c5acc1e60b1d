//! Compiled expressions: a flat list of steps, run on one point or on columns of points.

use std::cell::RefCell;
use std::collections::HashMap;
use std::convert::Infallible;

use crate::graph::Node;
use crate::{Expr, Graph, Operation};

/// Points run together: enough to hide the cost of choosing each operation, few enough to stay in cache.
const LANES: usize = 64;

thread_local! {
    /// Room for the steps' values, kept so that an evaluation need not allocate it.
    static REGISTERS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// One input's values for a batch of points.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Column<'a> {
    /// The same at every point. What depends only on such inputs is worked out once.
    Same(f64),
    /// One value for each point.
    Each(&'a [f64]),
}

/// Expressions ready to evaluate. It no longer needs their [`Graph`].
#[derive(Debug, Clone, PartialEq)]
pub struct Program {
    /// Operands are places in this list.
    pub(crate) steps: Vec<Node>,
    /// Each output's place among the steps.
    pub(crate) outputs: Vec<usize>,
}

impl Graph {
    /// The program whose outputs are `expressions`.
    pub fn compile(&self, expressions: &[Expr]) -> Program {
        let ids = self.reachable(expressions.iter().map(|expr| expr.id));
        let places: HashMap<u32, u32> = ids.iter().copied().zip(0..).collect();
        let renumber = |&id: &u32| match self.node(id) {
            Node::Apply(operation, a, b) => Node::Apply(operation, places[&a], places[&b]),
            leaf => leaf,
        };
        Program {
            steps: ids.iter().map(renumber).collect(),
            outputs: expressions.iter().map(|expr| places[&expr.id] as usize).collect(),
        }
    }
}

impl Program {
    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// The number of its steps, which is about the work of one point.
    #[doc(hidden)]
    pub fn length(&self) -> usize {
        self.steps.len()
    }

    /// The numbers of the inputs that it reads.
    #[doc(hidden)]
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| match step {
            Node::Input(index) => Some(*index),
            _ => None,
        })
    }

    /// The outputs at one point. `inputs` must reach the highest input that the expressions read.
    pub fn evaluate(&self, inputs: &[f64]) -> Vec<f64> {
        let mut outputs = vec![0.0; self.outputs.len()];
        self.evaluate_into(|index| inputs[index], &mut outputs);
        outputs
    }

    /// The outputs at the point whose inputs are `input(index)`.
    pub fn evaluate_into(&self, input: impl Fn(usize) -> f64, outputs: &mut [f64]) {
        let mut values = REGISTERS.take();
        if values.len() < self.steps.len() {
            values.resize(self.steps.len(), 0.0);
        }
        for (place, step) in self.steps.iter().enumerate() {
            values[place] = match *step {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Input(index) => input(index),
                Node::Apply(operation, a, b) => operation.apply(values[a as usize], values[b as usize]),
            };
        }
        for (output, &place) in outputs.iter_mut().zip(&self.outputs) {
            *output = values[place];
        }
        REGISTERS.set(values);
    }

    /// The outputs at `count` points: output k of point i goes to `outputs[k * count + i]`.
    pub fn evaluate_batch(&self, inputs: &[Column], count: usize, outputs: &mut [f64]) {
        let mut values = REGISTERS.take();
        if values.len() < LANES * self.steps.len() {
            values.resize(LANES * self.steps.len(), 0.0);
        }
        let registers = values.as_chunks_mut::<LANES>().0;
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                let varying = self.run_shared_steps(inputs, registers);
                for first in (0..count).step_by(LANES) {
                    let width = LANES.min(count - first);
                    self.run_varying_steps(&varying, inputs, first, width, registers);
                    for (output, &place) in self.outputs.iter().enumerate() {
                        outputs[output * count + first..][..width].copy_from_slice(&registers[place][..width]);
                    }
                }
            },
        );
        REGISTERS.set(values);
    }

    /// Fills the registers of the steps that are the same at every point, and lists the others.
    #[inline(always)]
    fn run_shared_steps(&self, inputs: &[Column], registers: &mut [[f64; LANES]]) -> Vec<usize> {
        let mut shared: Vec<Option<f64>> = Vec::with_capacity(self.steps.len());
        let mut varying = Vec::with_capacity(self.steps.len());
        for (place, step) in self.steps.iter().enumerate() {
            let value = match *step {
                Node::Constant(bits) => Some(f64::from_bits(bits)),
                Node::Input(index) if let Column::Same(value) = inputs[index] => Some(value),
                Node::Input(_) => None,
                Node::Apply(operation, a, b) => shared[a as usize]
                    .zip(shared[b as usize])
                    .map(|(a, b)| operation.apply(a, b)),
            };
            match value {
                Some(value) => registers[place] = [value; LANES],
                None => varying.push(place),
            }
            shared.push(value);
        }
        varying
    }

    /// Fills the registers of the `varying` steps, for the `width` points from `first` on.
    #[inline(always)]
    fn run_varying_steps(
        &self,
        varying: &[usize],
        inputs: &[Column],
        first: usize,
        width: usize,
        registers: &mut [[f64; LANES]],
    ) {
        for &place in varying {
            let (earlier, rest) = registers.split_at_mut(place);
            match self.steps[place] {
                Node::Apply(operation, a, b) => {
                    operation.apply_each(&earlier[a as usize], &earlier[b as usize], &mut rest[0][..width]);
                }
                Node::Input(index) if let Column::Each(column) = inputs[index] => {
                    rest[0][..width].copy_from_slice(&column[first..][..width]);
                }
                _ => {}
            }
        }
    }

    /// The outputs as expressions of `graph`, with `inputs` put in for the inputs.
    pub fn substitute<'g>(&self, graph: &'g Graph, inputs: &[Expr<'g>]) -> Vec<Expr<'g>> {
        self.substitute_with(graph, |index| inputs[index])
    }

    /// The same with `input(index)` put in for each input that it reads.
    pub fn substitute_with<'g>(&self, graph: &'g Graph, input: impl Fn(usize) -> Expr<'g>) -> Vec<Expr<'g>> {
        let apply = |operation, &a: &Expr<'g>, &b: &Expr<'g>| Ok::<_, Infallible>(graph.apply(operation, a, b));
        let Ok(outputs) = self.interpret(|value| graph.constant(value), input, apply);
        outputs
    }

    /// Runs the program on values of any type, such as tensors.
    #[doc(hidden)]
    pub fn interpret<V: Clone, E>(
        &self,
        constant: impl Fn(f64) -> V,
        input: impl Fn(usize) -> V,
        apply: impl Fn(Operation, &V, &V) -> Result<V, E>,
    ) -> Result<Vec<V>, E> {
        let mut values: Vec<V> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            values.push(match *step {
                Node::Constant(bits) => constant(f64::from_bits(bits)),
                Node::Input(index) => input(index),
                Node::Apply(operation, a, b) => apply(operation, &values[a as usize], &values[b as usize])?,
            });
        }
        Ok(self.outputs.iter().map(|&place| values[place].clone()).collect())
    }

    /// The program that, given this one's `inputs` inputs and then a weight for each output,
    /// gives the derivative of the weighted sum of the outputs in each of those inputs.
    #[must_use]
    pub fn pull_back(&self, inputs: usize) -> Self {
        let graph = Graph::new();
        let all: Vec<Expr> = (0..inputs + self.outputs.len())
            .map(|index| graph.input(index))
            .collect();
        let (own, weights) = all.split_at(inputs);
        let outputs = self.substitute(&graph, &all);
        let weighted = outputs
            .into_iter()
            .zip(weights)
            .map(|(output, &weight)| output * weight);
        graph.compile(&graph.sum(weighted).gradient(own))
    }
}
