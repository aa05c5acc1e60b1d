//! candle's backward pass through a long computation, one stretch at a time.
//!
//! candle walks and drops a graph by recursion, so that of a few hundred time steps would overflow the stack.

use candle_core::backprop::GradStore;
use candle_core::{Result, Tensor, Var};

/// The places at which a computation's graph was cut, in order.
#[derive(Default)]
pub struct Tape {
    cuts: Vec<Vec<Cut>>,
}

struct Cut {
    before: Tensor,
    after: Var,
}

impl Tape {
    /// The same values at the start of a new stretch of graph. The gradient still flows through them.
    /// Of all that an earlier stretch computed from its own start, only these may be read again.
    pub fn cut<const N: usize>(&mut self, mut tensors: [Tensor; N]) -> Result<[Tensor; N]> {
        let mut cuts = Vec::new();
        for tensor in tensors.iter_mut().filter(|tensor| tensor.track_op()) {
            let after = Var::from_tensor(&tensor.detach())?;
            let before = std::mem::replace(tensor, after.as_tensor().clone());
            cuts.push(Cut { before, after });
        }
        self.cuts.push(cuts);
        Ok(tensors)
    }

    /// Adds to `totals` the gradient of `loss` in each of `variables`.
    pub(super) fn backward(mut self, loss: &Tensor, variables: &[Var], totals: &mut GradStore) -> Result<()> {
        let mut found = loss.backward()?;
        add_gradients(&found, variables, totals)?;
        while let Some(cuts) = self.cuts.pop() {
            // By the chain rule, the stretch before a cut has the loss Σ before · (the gradient in after).
            let mut terms = Vec::new();
            for Cut { before, after } in cuts {
                if let Some(pull) = found.get(&after) {
                    terms.push((before * pull.detach())?.sum_all()?);
                }
            }
            if terms.is_empty() {
                continue;
            }
            found = Tensor::stack(&terms, 0)?.sum_all()?.backward()?;
            add_gradients(&found, variables, totals)?;
        }
        Ok(())
    }
}

/// Adds to `totals` what `found` holds for `variables`.
pub(super) fn add_gradients(found: &GradStore, variables: &[Var], totals: &mut GradStore) -> Result<()> {
    for variable in variables {
        let Some(gradient) = found.get(variable).map(Tensor::detach) else {
            continue;
        };
        let total = match totals.remove(variable) {
            Some(total) => (total + gradient)?,
            None => gradient,
        };
        totals.insert(variable, total);
    }
    Ok(())
}
