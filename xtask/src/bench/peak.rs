//! The most arithmetic that this machine can do.

use std::hint::black_box;
use std::time::Instant;

use mfg_core::simd::vectorised;

const ROUNDS: usize = 5_000_000;
const TRIES: usize = 3;

/// Single-precision multiply-adds in a second, on all cores at once: the best of several tries.
pub(super) fn multiply_adds_per_second() -> f64 {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let on_all_cores = |work: fn() -> f64| {
        std::thread::scope(|scope| {
            let threads: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
            threads.into_iter().filter_map(|thread| thread.join().ok()).sum()
        })
    };
    // Twelve vectors of sums keep the arithmetic units busy. Which size that is depends on the processor.
    let sizes: [fn() -> f64; 3] = [on_one_core::<48>, on_one_core::<96>, on_one_core::<192>];
    let tries = (0..TRIES).flat_map(|_| sizes);
    tries.map(on_all_cores).fold(0.0, f64::max)
}

/// The rate on `SUMS` independent sums that never leave the registers.
fn on_one_core<const SUMS: usize>() -> f64 {
    let started = Instant::now();
    vectorised(
        #[inline(always)]
        || {
            let [factor, term] = black_box([0.5_f32, 1.0]);
            let mut sums = black_box([1.0_f32; SUMS]);
            for _ in 0..ROUNDS {
                for sum in &mut sums {
                    *sum = sum.mul_add(factor, term);
                }
            }
            black_box(sums);
        },
    );
    (ROUNDS * SUMS) as f64 / started.elapsed().as_secs_f64()
}
