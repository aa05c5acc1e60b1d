//! Makes a [`Plan`]. Operations on the same axes are fused into one formula, which keeps its parts in registers.

use std::collections::HashMap;
use std::ops::Range;

use mfg_formula::analysis::{Term, terms};
use mfg_formula::{Array, Expr, Graph, Operation};

use super::plan::{Marginal, Operand, Plan, Rule, Tensor};
use super::spread::Spread;
use super::{Axes, Axis, Sort};
use crate::variables::Variable;

/// What sort of numbers a value has, from the coarsest to the finest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Grain {
    /// They have no rounding.
    Whole,
    Decimal,
    /// They read the crowd.
    Mass,
}

impl Grain {
    fn of(numbers: &[f64]) -> Self {
        if numbers.iter().all(|number| number.fract() == 0.0) {
            Self::Whole
        } else {
            Self::Decimal
        }
    }

    /// That of the result of `operation`, if this is the finer of its operands'.
    fn after(self, operation: Operation) -> Self {
        use Operation::{Cos, Divide, Equal, Exp, Floor, Less, LessOrEqual, Ln, Power, Sin, Sqrt, Tanh};
        match operation {
            Less | LessOrEqual | Equal | Floor => Self::Whole,
            Divide | Power | Exp | Ln | Sqrt | Sin | Cos | Tanh => self.max(Self::Decimal),
            _ => self,
        }
    }
}

/// A formula whose inputs are tensors.
#[derive(Debug, Clone)]
pub(crate) struct Value<'g> {
    formula: Expr<'g>,
    pub(crate) axes: Axes,
    pub(crate) varies: bool,
    pub(crate) grain: Grain,
}

/// What makes two tensors the same, so that each is worked out once.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Identity<'g> {
    Formula(Expr<'g>),
    Variable(Axis, Vec<u64>),
    Step,
    Crowd(usize, Axes),
    Entry(String, Vec<usize>),
    Place(String, usize),
    Weighted(usize, usize),
}

pub(crate) struct Builder<'g> {
    graph: &'g Graph,
    plan: Plan,
    known: HashMap<Identity<'g>, usize>,
    /// The entries of all tensors so far, and the operations that they take.
    pub(crate) entries: f64,
    pub(crate) operations: f64,
}

impl<'g> Builder<'g> {
    pub(crate) fn new(graph: &'g Graph) -> Self {
        Self {
            graph,
            plan: Plan::default(),
            known: HashMap::new(),
            entries: 0.0,
            operations: 0.0,
        }
    }

    /// The plan, with its fixed tensors worked out.
    pub(crate) fn finish(mut self) -> Plan {
        self.plan.work_out_fixed();
        self.plan
    }

    pub(crate) fn constant(&self, number: f64) -> Value<'g> {
        Value {
            formula: self.graph.constant(number),
            axes: Axes::default(),
            varies: false,
            grain: Grain::of(&[number]),
        }
    }

    fn value_of(&self, id: usize, grain: Grain) -> Value<'g> {
        let Tensor { axes, varies, .. } = &self.plan.tensors[id];
        Value {
            formula: self.graph.input(id),
            axes: axes.clone(),
            varies: *varies,
            grain,
        }
    }

    /// The tensor of this `identity`. If it is new, it has these `axes` and follows from `operands` by `rule`.
    fn add(&mut self, identity: Identity<'g>, axes: Axes, operands: &[usize], rule: impl FnOnce() -> Rule) -> usize {
        if let Some(&id) = self.known.get(&identity) {
            return id;
        }
        let id = self.plan.tensors.len();
        let rule = rule();
        let varies = matches!(rule, Rule::Step | Rule::Crowd(_)) || operands.iter().any(|&id| self.plan.varies(id));
        let cost = match &rule {
            Rule::Formula(program) => program.length(),
            _ => 1,
        };
        self.entries += axes.size() as f64;
        self.operations += axes.size() as f64 * cost as f64;
        let operands = operands.iter().map(|&operand| self.on_frame(operand, &axes)).collect();
        self.plan.tensors.push(Tensor {
            axes,
            rule,
            operands,
            varies,
        });
        self.known.insert(identity, id);
        self.known.insert(Identity::Formula(self.graph.input(id)), id);
        id
    }

    fn on_frame(&self, tensor: usize, frame: &Axes) -> Operand {
        let spread = Spread::new(&self.plan.tensors[tensor].axes, frame);
        Operand { tensor, spread }
    }

    /// The tensor that holds `value`.
    fn store(&mut self, value: &Value<'g>) -> usize {
        let identity = Identity::Formula(value.formula);
        if let Some(&id) = self.known.get(&identity) {
            return id;
        }
        let operands = value.formula.inputs();
        if let ([Term { factor, core }], &[only]) = (&terms(value.formula, &(0..usize::MAX))[..], &operands[..])
            && let Some(factor) = factor.as_constant()
            && *core == self.graph.input(only)
            && self.plan.tensors[only].axes == value.axes
        {
            return self.add(identity, value.axes.clone(), &operands, || Rule::Multiple(factor));
        }
        let own = Graph::new();
        let renumbered = |id: usize| own.input(operands.iter().position(|&operand| operand == id).unwrap_or(0));
        let outputs = self.graph.compile(&[value.formula]).substitute_with(&own, renumbered);
        self.add(identity, value.axes.clone(), &operands, || {
            Rule::Formula(own.compile(&outputs))
        })
    }

    /// `value`, to be read on `frame`.
    pub(crate) fn root(&mut self, value: &Value<'g>, frame: &Axes) -> Operand {
        let tensor = self.store(value);
        self.on_frame(tensor, frame)
    }

    pub(crate) fn apply(&mut self, operation: Operation, left: &Value<'g>, right: &Value<'g>) -> Value<'g> {
        let axes = left.axes.union(&right.axes);
        let varies = left.varies || right.varies;
        let grain = left.grain.max(right.grain).after(operation);
        // An operand with fewer entries, or one that is needed less often, is cheaper as a tensor of its own.
        let [left, right] = [left, right].map(|operand| {
            let is_alike = operand.axes == axes && operand.varies == varies;
            if is_alike || operand.formula.as_constant().is_some() {
                return operand.formula;
            }
            self.graph.input(self.store(operand))
        });
        let formula = self.graph.apply(operation, left, right);
        match formula.as_constant() {
            Some(number) => self.constant(number),
            None => Value {
                formula,
                axes,
                varies,
                grain,
            },
        }
    }

    /// The variable with these `values` along `axis`.
    pub(crate) fn variable(&mut self, axis: Axis, values: &[f64]) -> Value<'g> {
        let identity = Identity::Variable(axis, values.iter().map(|value| value.to_bits()).collect());
        let id = self.add(identity, Axes::new([axis]), &[], || Rule::Given(values.into()));
        self.value_of(id, Grain::of(values))
    }

    pub(crate) fn step(&mut self) -> Value<'g> {
        let id = self.add(Identity::Step, Axes::default(), &[], || Rule::Step);
        self.value_of(id, Grain::Whole)
    }

    /// The masses, by `axes`, of the group that has these `states`. Its `pairs` are the axes of the same player.
    pub(crate) fn crowd(&mut self, states: Range<usize>, axes: Axes, pairs: &Axes) -> Value<'g> {
        let reads_actions = axes.has(Sort::Action);
        let frame = pairs.only(|axis| reads_actions || axis.sort == Sort::State);
        let spread = Spread::new(&axes, &frame);
        let id = self.add(Identity::Crowd(states.start, axes.clone()), axes, &[], || {
            Rule::Crowd(Marginal {
                states,
                reads_actions,
                spread,
            })
        });
        self.value_of(id, Grain::Mass)
    }

    pub(crate) fn entry(&mut self, array: &Array, indices: &[Value<'g>]) -> Value<'g> {
        let axes = Axes::new(indices.iter().flat_map(|index| index.axes.iter()));
        let operands: Vec<usize> = indices.iter().map(|index| self.store(index)).collect();
        let identity = Identity::Entry(array.name().into(), operands.clone());
        let id = self.add(identity, axes, &operands, || Rule::Entry(array.clone()));
        self.value_of(id, Grain::of(array.numbers()))
    }

    /// Where `value` lies on the grid of `variable`.
    pub(crate) fn place(&mut self, variable: &Variable, value: &Value<'g>) -> Value<'g> {
        let operand = self.store(value);
        let identity = Identity::Place(variable.name().into(), operand);
        let id = self.add(identity, value.axes.clone(), &[operand], || {
            Rule::Place(variable.clone())
        });
        self.value_of(id, value.grain.max(Grain::Decimal))
    }

    /// The sum of `weights` times `value` over the axes of `weights`, which must be the last of `value`'s.
    pub(crate) fn weighted(&mut self, weights: &Value<'g>, value: &Value<'g>) -> Value<'g> {
        let axes = value
            .axes
            .only(|axis| weights.axes.iter().all(|summed| summed != *axis));
        let operands = [self.store(weights), self.store(value)];
        let id = self.add(Identity::Weighted(operands[0], operands[1]), axes, &operands, || {
            Rule::Weighted
        });
        self.value_of(id, Grain::Mass)
    }
}
