//! Runs code that is generic in its [`Register`] on the widest one that the processor has.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(avx512)]
#[clippy::msrv = "1.89"]
mod avx512;
mod elementary;
mod lanes;
mod register;

pub use lanes::{Lanes, Mask, Single};
pub use register::{MAX_WIDTH, Register};

/// Work for [`dispatch`].
///
/// Only inlined code is compiled for the chosen instruction set. So `run`, and all that it calls
/// with [`Lanes`], is `#[inline(always)]` and holds no closure over them.
pub trait Task {
    type Output;
    fn run<R: Register>(self) -> Self::Output;
}

/// Other processors vectorise plain arrays without being asked; an x86 without AVX2 gains little.
const PORTABLE_WIDTH: usize = if cfg!(all(target_arch = "x86_64", not(test))) { 1 } else { 2 };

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
    task.run::<[f64; PORTABLE_WIDTH]>()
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
