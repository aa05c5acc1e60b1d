//! Heun's step (1900) for y′ = f: an Euler step predicts, and the trapezoidal rule corrects.
//!
//! ŷ = y + dt f(y), and then y ← ŷ + dt/2 (f(ŷ) − f(y)). Noise may be added to ŷ between the two.

/// Euler's step, with the rates at its `start`.
pub(crate) fn predict(values: &mut [f64], start: &[f64], dt: f64) {
    for (value, start) in values.iter_mut().zip(start) {
        *value += dt * start;
    }
}

/// Turns Euler's step into Heun's, given the rates at its `start` and at its predicted `end`.
pub(crate) fn correct(values: &mut [f64], start: &[f64], end: &[f64], dt: f64) {
    for (value, (start, end)) in values.iter_mut().zip(start.iter().zip(end)) {
        *value += dt / 2.0 * (end - start);
    }
}
