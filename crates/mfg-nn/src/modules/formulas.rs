//! A game's formulas, run on tensors, so that candle differentiates through them.

use std::convert::Infallible;

use candle_core::{Result, Tensor};
use mfg_core::Error;
use mfg_formula::{Operation, Program};

use super::convert::to_numbers;

/// candle walks a graph by recursion. Formulas with longer chains of operations could overflow a thread's stack.
const LONGEST_CHAIN: usize = 1000;

/// A value in a formula.
#[derive(Debug, Clone)]
pub enum Operand {
    /// The same at every point, and no function of the weights.
    Number(f64),
    /// An entry for each point.
    Tensor(Tensor),
}

impl Operand {
    /// Each row of `matrix`.
    pub fn rows(matrix: &Tensor) -> Result<Vec<Self>> {
        (0..matrix.dim(0)?)
            .map(|row| matrix.get(row).map(Self::Tensor))
            .collect()
    }

    /// As a tensor of the shape and kind of `like`.
    fn spread(&self, like: &Tensor) -> Result<Tensor> {
        match self {
            Self::Number(number) => like.zeros_like()? + *number,
            Self::Tensor(tensor) => Ok(tensor.clone()),
        }
    }
}

/// A program that is fit to run on tensors.
#[derive(Debug, Clone)]
pub struct Formulas(Program);

impl Formulas {
    /// Refuses formulas that are too deep for candle.
    pub fn new(program: &Program) -> mfg_core::Result<Self> {
        let deeper = |_, a: &usize, b: &usize| Ok::<_, Infallible>(1 + a.max(b));
        let Ok(depths) = program.interpret(|_| 0, |_| 0, deeper);
        if depths.into_iter().any(|depth| depth > LONGEST_CHAIN) {
            return Err(Error::Unsupported(format!(
                "the game's formulas chain over {LONGEST_CHAIN} operations, too many for candle; use `engine=fused`"
            )));
        }
        Ok(Self(program.clone()))
    }

    /// The outputs, each a tensor of the shape and kind of `like`. So must the tensors among the `inputs` be.
    pub fn evaluate(&self, inputs: &[Operand], like: &Tensor) -> Result<Vec<Tensor>> {
        let outputs = self
            .0
            .interpret(Operand::Number, |index| inputs[index].clone(), apply)?;
        outputs.iter().map(|output| output.spread(like)).collect()
    }
}

fn apply(operation: Operation, a: &Operand, b: &Operand) -> Result<Operand> {
    let like = match (a, b) {
        (Operand::Number(a), Operand::Number(b)) => return Ok(Operand::Number(operation.apply(*a, *b))),
        (Operand::Tensor(like), _) | (_, Operand::Tensor(like)) => like,
    };
    let result = on_tensors(operation, a, b, like)?;
    let Some(is_regular) = regular_points(operation, a, &result)? else {
        return Ok(Operand::Tensor(result));
    };
    // A branch that is not taken gets a gradient of 0, which an infinite slope would turn into NaN.
    // So at such points the operation is differentiated on harmless operands, and only its value is kept.
    let harmless = |operand: &Operand| match operand {
        Operand::Tensor(tensor) => is_regular.where_cond(tensor, &like.ones_like()?).map(Operand::Tensor),
        Operand::Number(_) => Ok(operand.clone()),
    };
    let regular = on_tensors(operation, &harmless(a)?, &harmless(b)?, like)?;
    Ok(Operand::Tensor(is_regular.where_cond(&regular, &result.detach())?))
}

/// A mask of the points at which the operation has a finite slope, unless all do.
fn regular_points(operation: Operation, a: &Operand, result: &Tensor) -> Result<Option<Tensor>> {
    use Operation::{Abs, Cos, Divide, Exp, Ln, Multiply, Power, Sin, Sqrt, Tanh};
    if !result.track_op() {
        return Ok(None);
    }
    let finite_if_regular = match (operation, a) {
        (Sqrt | Power, Operand::Tensor(base)) => (result.detach() + base.detach().recip()?)?,
        (Multiply | Divide | Power | Exp | Ln | Abs | Sin | Cos | Tanh, _) => result.detach(),
        _ => return Ok(None),
    };
    let total = finite_if_regular.sum_all()?;
    if to_numbers::<f64>(&total)?[0].is_finite() {
        return Ok(None);
    }
    finite_if_regular.abs()?.lt(f64::INFINITY).map(Some)
}

/// At least one operand is a tensor, as `like` is. Kinks take the same side as a formula's own derivative does.
fn on_tensors(operation: Operation, a: &Operand, b: &Operand, like: &Tensor) -> Result<Tensor> {
    use Operand::Number;
    match (operation, a, b) {
        (Operation::Add, Number(number), _) | (Operation::Add, _, Number(number)) => return like + *number,
        (Operation::Multiply, Number(number), _) | (Operation::Multiply, _, Number(number)) => return like * *number,
        (Operation::Subtract, Number(number), _) => return *number - like,
        (Operation::Subtract, _, Number(number)) => return like - *number,
        (Operation::Divide, _, Number(number)) => return like / *number,
        (Operation::Power, _, Number(number)) => return like.powf(*number),
        _ => {}
    }
    let a = &a.spread(like)?;
    let b = &b.spread(like)?;
    let truth = |mask: Tensor| mask.to_dtype(like.dtype());
    match operation {
        Operation::Add => a + b,
        Operation::Subtract => a - b,
        Operation::Multiply => a * b,
        Operation::Divide => a / b,
        Operation::Power => (b * a.log()?)?.exp(),
        Operation::Min => keeping_nan(a.lt(b)?.where_cond(a, b)?, &[a]),
        Operation::Max => keeping_nan(a.gt(b)?.where_cond(a, b)?, &[a]),
        Operation::Less => keeping_nan(truth(a.lt(b)?)?, &[a, b]),
        Operation::LessOrEqual => keeping_nan(truth(a.le(b)?)?, &[a, b]),
        Operation::Equal => keeping_nan(truth(a.eq(b)?)?, &[a, b]),
        Operation::Gate | Operation::Branch => {
            keeping_nan(a.detach().eq(0.0)?.where_cond(&like.zeros_like()?, b)?, &[a])
        }
        Operation::Negate => a.neg(),
        Operation::Exp => a.exp(),
        Operation::Ln => a.log(),
        Operation::Sqrt => a.sqrt(),
        Operation::Abs => a * a.detach().sign()?,
        Operation::Sin => a.sin(),
        Operation::Cos => a.cos(),
        Operation::Tanh => a.tanh(),
        Operation::Floor => a.detach().floor(),
        Operation::Modulo => {
            let remainder = (a - (b * (a / b)?.detach().floor()?)?)?;
            b.detach()
                .gt(0.0)?
                .where_cond(&remainder, &(like.zeros_like()? + f64::NAN)?)
        }
    }
}

/// `result`, with NaN wherever one of the `operands` has it. A comparison would lose it quietly.
fn keeping_nan(mut result: Tensor, operands: &[&Tensor]) -> Result<Tensor> {
    for operand in operands {
        let operand = operand.detach();
        result = operand.ne(&operand)?.where_cond(&operand, &result)?;
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use candle_core::{Device, Var};
    use mfg_formula::{Column, Graph};

    use super::*;

    const POINTS: [f64; 6] = [-2.0, -0.5, 0.0, 0.25, 1.0, 3.0];

    fn on_points(program: &Program) -> Vec<f64> {
        let mut outputs = vec![0.0; POINTS.len()];
        program.evaluate_batch(&[Column::Each(&POINTS)], POINTS.len(), &mut outputs);
        outputs
    }

    #[test]
    fn values_and_slopes_are_those_of_the_formula_itself() {
        let graph = Graph::new();
        let x = graph.input(0);
        let constant = |number: f64| graph.constant(number);
        for formula in [
            (x.exp() - x * 2.0) / (x.squared() + 1.0),
            x.sin() * x.cos().tanh(),
            x.abs() + (-x).min(constant(0.3)),
            (x.squared() + 1.0).ln().max(x - 0.1),
            // The root's slope is infinite or NaN at the points where the other branch is taken.
            x.max(constant(0.0)).sqrt().max(constant(0.4)),
        ] {
            let points = Var::new(&POINTS, &Device::Cpu).unwrap();
            let program = graph.compile(&[formula]);
            let inputs = [Operand::Tensor(points.as_tensor().clone())];
            let values = &Formulas::new(&program).unwrap().evaluate(&inputs, &points).unwrap()[0];
            assert_relative_eq!(
                to_numbers::<f64>(values).unwrap()[..],
                on_points(&program)[..],
                epsilon = 1e-14
            );
            let gradients = values.sum_all().unwrap().backward().unwrap();
            let slopes: Vec<f64> = to_numbers(gradients.get(&points).unwrap()).unwrap();
            let exact = on_points(&graph.compile(&[formula.derivative(x)]));
            assert_relative_eq!(slopes[..], exact[..], epsilon = 1e-13);
        }
    }

    #[test]
    fn a_comparison_does_not_lose_nan() {
        let graph = Graph::new();
        let program = graph.compile(&[graph.input(0).sqrt().max(graph.constant(1.0))]);
        let points = Tensor::new(&POINTS, &Device::Cpu).unwrap();
        let inputs = [Operand::Tensor(points.clone())];
        let values = &Formulas::new(&program).unwrap().evaluate(&inputs, &points).unwrap()[0];
        let are_nan: Vec<bool> = to_numbers::<f64>(values)
            .unwrap()
            .into_iter()
            .map(f64::is_nan)
            .collect();
        assert_eq!(are_nan, POINTS.map(|point| point < 0.0));
    }

    #[test]
    fn the_longest_chain_fits_a_threads_stack_and_a_longer_one_is_refused() {
        let chain = |length: usize| {
            let graph = Graph::new();
            let formula = (0..length / 2).fold(graph.input(0), |x, _| x.sin().max(graph.constant(-2.0)));
            Formulas::new(&graph.compile(&[formula]))
        };
        assert!(chain(LONGEST_CHAIN + 2).is_err());
        let points = Var::new(&POINTS, &Device::Cpu).unwrap();
        let inputs = [Operand::Tensor(points.as_tensor().clone())];
        let values = &chain(LONGEST_CHAIN).unwrap().evaluate(&inputs, &points).unwrap()[0];
        assert!(values.sum_all().unwrap().backward().unwrap().get(&points).is_some());
    }
}
