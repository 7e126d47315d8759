// SPDX-License-Identifier: GPL-2.0

//! The errors with which a commit that has passed its check can be made to fail.

use crate::network::named;

named! {
    /// An error that a commit is made to fail with.
    ///
    /// `EDEADLK` and `ERESTARTSYS` are not among them. DRM and the kernel act on those themselves,
    /// and take them to mean that a lock is contended or that a signal is pending.
    Failure {
        /// The hardware's state has changed since the test.
        Invalid = "EINVAL",
        /// An earlier commit is still under way.
        Busy = "EBUSY",
        /// There is no memory to pin the buffers in.
        NoMemory = "ENOMEM",
        /// A shared resource has run out.
        NoSpace = "ENOSPC",
        /// A figure is out of range.
        Range = "ERANGE",
        /// The hardware has died.
        Io = "EIO",
        /// The hardware has not answered.
        TimedOut = "ETIMEDOUT",
        /// The client is no longer the master.
        Access = "EACCES",
        /// The same, from older kernels.
        NotPermitted = "EPERM",
        /// An object has gone.
        NoObject = "ENOENT",
        /// The card has gone.
        NoDevice = "ENODEV",
        /// A signal has come, and the call should be made again.
        Interrupted = "EINTR",
        /// The call should be made again.
        Again = "EAGAIN",
    }
}

impl Failure {
    /// Returns its number, which is that of x86 and Arm.
    pub fn errno(self) -> u8 {
        match self {
            Self::NotPermitted => 1,
            Self::NoObject => 2,
            Self::Interrupted => 4,
            Self::Io => 5,
            Self::Again => 11,
            Self::NoMemory => 12,
            Self::Access => 13,
            Self::Busy => 16,
            Self::NoDevice => 19,
            Self::Invalid => 22,
            Self::NoSpace => 28,
            Self::Range => 34,
            Self::TimedOut => 110,
        }
    }

    /// Returns the failure with this number.
    pub(super) fn from_errno(errno: u64) -> Option<Self> {
        let mut all = Self::ALL.iter().copied();
        all.find(|failure| u64::from(failure.errno()) == errno)
    }
}
