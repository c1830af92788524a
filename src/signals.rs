//! Last work for a command that a signal is about to end.
#![allow(unsafe_code)]

use std::io::Read;
use std::os::fd::IntoRawFd;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

/// Runs `last_work` on a thread of its own at the first signal, which then takes its usual effect.
/// Where there is no thread to be had, signals stay as they are.
pub(crate) fn before_ending(last_work: fn()) {
    static PIPE: AtomicI32 = AtomicI32::new(-1);
    extern "C" fn pass_on(signal: libc::c_int) {
        let byte = signal as u8;
        // SAFETY: `write` is allowed in a handler, and reads one byte that outlives the call.
        unsafe { libc::write(PIPE.load(SeqCst), (&raw const byte).cast(), 1) };
    }

    let Ok((mut reader, writer)) = std::io::pipe() else { return };
    let wait = move || {
        let mut signal = [0];
        if reader.read_exact(&mut signal).is_ok() {
            last_work();
            // SAFETY: these calls take no pointers.
            unsafe {
                libc::signal(signal[0].into(), libc::SIG_DFL);
                libc::raise(signal[0].into());
                // The first process of a container is not ended by its own signals.
                libc::_exit(128 + libc::c_int::from(signal[0]));
            }
        }
    };
    if std::thread::Builder::new().stack_size(256 << 10).spawn(wait).is_err() {
        return;
    }
    PIPE.store(writer.into_raw_fd(), SeqCst);
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // SAFETY: zero is a valid `sigaction`, which outlives the calls, and the handler only writes.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut action);
            if action.sa_sigaction == libc::SIG_DFL {
                action.sa_sigaction = pass_on as extern "C" fn(libc::c_int) as libc::sighandler_t;
                // A second signal does not wait for the last work.
                action.sa_flags = libc::SA_RESTART | libc::SA_RESETHAND;
                libc::sigaction(signal, &raw const action, std::ptr::null_mut());
            }
        }
    }
}
