//! What `import` and `export` share: a progress bar, and warnings.

use indicatif::{ProgressBar, ProgressStyle};
use meshstore::formats::{Progress, Report};

use crate::output::{Outcome, warn};

/// Runs an import or an export, given the callback that moves a bar on a terminal.
pub fn with_progress(
    run: impl FnOnce(Box<dyn Fn(Progress) + Send + Sync>) -> meshstore::Result<Report>,
) -> Outcome {
    let style = ProgressStyle::with_template("{msg:13} {wide_bar} {percent:>3}% {elapsed}");
    let bar = ProgressBar::no_length().with_style(style.unwrap_or(ProgressStyle::default_bar()));
    let moved = bar.clone();
    let report = run(Box::new(move |Progress { stage, done, total, .. }| {
        moved.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        moved.set_message(stage);
    }));
    bar.finish_and_clear();
    report?.warnings.into_iter().for_each(warn);
    Ok(())
}
