//! Stored runs that have been altered.

use super::envelope::{open, wrap};
use crate::chains::Plan;
use crate::core::{Random, Stream};
use crate::run::tests::{Comet, KERNELS, draws, executor, held, kernel, plan, reload, start};
use crate::run::{Run, Until};

/// The checksum is made right, so that the reader itself must cope.
#[test]
fn no_altered_state_causes_a_panic() {
    let mut random = Stream::new(3, 0);
    let mut below = |count: usize| (random.uniform() * count as f64) as usize;
    let mut opened = [0, 0];
    for method in KERNELS {
        for fails_at in [40, 900, 4000] {
            let mut run = start(method, Plan { warmup: Some(300), draws: Some(5000), ..plan(1.0) });
            run.advance(&mut executor(Comet { fails_at, ..Comet::default() }), Until::default(), 1)
                .unwrap_err();
            let (arrays, bytes) = (draws(&run), run.to_bytes());
            for _ in 0..200 {
                let (_, payload) = open(&bytes).unwrap();
                let mut payload = payload.to_vec();
                for _ in 0..=below(2) {
                    let place = below(payload.len().min(3500));
                    payload[place] = [0, 1, 0x7f, 0x90, 0xff, below(256) as u8][below(6)];
                }
                let outcome = Run::from_bytes(&wrap(&payload), &held(&arrays));
                opened[usize::from(outcome.is_ok())] += 1;
                if let (Ok(mut run), false) = (outcome, kernel(method).traits().has_user_proposal) {
                    let _ = run.advance(
                        &mut executor(Comet { fails_at: 600, ..Comet::default() }),
                        Until::default(),
                        1,
                    );
                    reload(&run);
                }
            }
        }
    }
    assert!(opened.iter().all(|&count| count > 200), "{opened:?}");
}
