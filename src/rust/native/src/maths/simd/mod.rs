//! Runs code that is generic in its [`Simd`] on the widest one that the processor has.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(avx512)]
#[clippy::msrv = "1.89"]
mod avx512;
mod elementary;
mod instruction_set;
mod lanes;
mod portable;

pub use instruction_set::{MAX_WIDTH, Simd, Task, padded};
pub use lanes::{Lanes, Mask, Single};

/// An x86 without AVX2 is rare, and not worth the time that pairs take to compile.
#[cfg(all(target_arch = "x86_64", not(test)))]
type Baseline = f64;
#[cfg(any(not(target_arch = "x86_64"), test))]
type Baseline = (f64, f64);

#[inline(always)]
pub fn dispatch<T: Task>(task: T) -> T::Output {
    #[cfg(avx512)]
    if allowed(8) && is_x86_feature_detected!("avx512dq") {
        // SAFETY: the processor has the feature.
        return unsafe { avx512::run(task) };
    }
    #[cfg(target_arch = "x86_64")]
    if allowed(4) && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        // SAFETY: the processor has both features.
        return unsafe { avx2::run(task) };
    }
    run_portable(task)
}

#[inline(never)]
fn run_portable<T: Task>(task: T) -> T::Output {
    task.run::<Baseline>()
}

#[cfg(all(target_arch = "x86_64", not(test)))]
fn allowed(_width: usize) -> bool {
    true
}

#[cfg(test)]
thread_local!(static WIDEST: std::cell::Cell<usize> = const { std::cell::Cell::new(MAX_WIDTH) });

#[cfg(all(target_arch = "x86_64", test))]
fn allowed(width: usize) -> bool {
    width <= WIDEST.get()
}

/// Runs a check once on each instruction set that this processor has.
#[cfg(test)]
pub fn on_every_register(mut check: impl FnMut()) {
    for width in [2, 4, MAX_WIDTH] {
        WIDEST.set(width);
        check();
    }
}
