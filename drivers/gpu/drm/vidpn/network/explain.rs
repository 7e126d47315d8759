// SPDX-License-Identifier: GPL-2.0

//! Refusals and usage in words, the same in debugfs and in `vidpnctl`.

use super::{
    ColourBasis,
    ContentType,
    Error,
    Format,
    Limit,
    Member,
    Refusal,
    Rotation,
    Scaling,
    Set,
    Unit,
    Usage, //
};
use core::fmt::{
    self,
    Display,
    Formatter, //
};

/// The names by which people know an adapter's parts.
pub trait Names {
    /// Writes a target's name, such as `DP-1`.
    fn target(&self, f: &mut Formatter<'_>, target: u8) -> fmt::Result {
        write!(f, "target {target}")
    }

    /// Writes a link's name, such as `hub`.
    fn link(&self, f: &mut Formatter<'_>, link: u8) -> fmt::Result {
        write!(f, "{link}")
    }
}

/// Names everything by its id.
impl Names for () {}

/// Displays what a closure writes.
pub(crate) struct Words<F>(pub(crate) F);

impl<F: Fn(&mut Formatter<'_>) -> fmt::Result> Display for Words<F> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0(f)
    }
}

impl Usage {
    /// Returns what the limit is called, such as `bandwidth of link hub`.
    pub fn title<'a>(&'a self, names: &'a dyn Names) -> impl Display + 'a {
        Words(move |f: &mut Formatter<'_>| {
            f.write_str(match self.limit {
                Limit::ScanoutMemory => "scan-out memory",
                Limit::VideoMemory => "video memory",
                Limit::PixelClock => "total pixel clock",
                Limit::LinkClock => "pixel clock",
                Limit::LinkBandwidth => "bandwidth",
                Limit::Clocks => "distinct pixel clocks",
                other => other.name(),
            })?;
            self.link.map_or(Ok(()), |link| {
                f.write_str(" of link ")?;
                names.link(f, link)
            })
        })
    }

    /// Returns the usage as one line: the limit, how much of it is in use, and by whom.
    pub fn display<'a>(&'a self, names: &'a dyn Names) -> impl Display + 'a {
        Words(move |f: &mut Formatter<'_>| {
            let unit = self.limit.unit();
            write!(f, "{}: {}", self.title(names), unit.amount(self.needed))?;
            match self.available {
                Some(available) => write!(f, " of {}", unit.amount(available))?,
                None => f.write_str(", no limit")?,
            }
            self.write_shares(f, names)
        })
    }

    fn write_shares(&self, f: &mut Formatter<'_>, names: &dyn Names) -> fmt::Result {
        for (n, (target, share)) in self.users().enumerate() {
            f.write_str(if n == 0 { " (" } else { ", " })?;
            names.target(f, target)?;
            write!(f, " {}", self.limit.share_unit().amount(share))?;
        }
        if self.overlay_bytes != 0 {
            let overlays = Unit::Bytes.amount(self.overlay_bytes.into());
            write!(f, "; overlays take {overlays} of that")?;
        }
        self.users().next().map_or(Ok(()), |_| f.write_str(")"))
    }
}

impl Refusal {
    /// Returns the reason as one line.
    pub fn display<'a>(&'a self, names: &'a dyn Names) -> impl Display + 'a {
        Words(move |f: &mut Formatter<'_>| self.write(f, names))
    }

    fn write(&self, f: &mut Formatter<'_>, names: &dyn Names) -> fmt::Result {
        let name = |target| Words(move |f: &mut Formatter<'_>| names.target(f, target));
        match *self {
            Self::Shared { ref usage, resize } => {
                let (needed, available) =
                    usage.limit.unit().contrast(usage.needed, self.available());
                let title = usage.title(names);
                write!(f, "{title}: {needed} needed, {available} available")?;
                usage.write_shares(f, names)?;
                match resize {
                    Some(resize) if usage.available == Some(0) => {
                        write!(f, "; there is no scaler to take {resize}")
                    }
                    Some(resize) => write!(f, "; no scaler is left to take {resize}"),
                    None => Ok(()),
                }
            }
            Self::Value {
                limit: Limit::IdleSource,
                needed,
                ..
            } => write!(f, "source {needed} is in no path"),
            Self::Value {
                limit,
                target,
                needed,
                available,
            } => {
                write!(f, "{}: ", name(target))?;
                write_value(f, limit, needed, available)
            }
            Self::Size {
                limit,
                target,
                needed,
                available,
            } => {
                let bound = match limit {
                    Limit::MinSize => "below the smallest size",
                    Limit::CursorSize => "beyond the largest cursor",
                    _ => "beyond the largest size",
                };
                write!(f, "{}: {needed} is {bound}, {available}", name(target))
            }
            Self::Scale {
                limit,
                target,
                resize,
                factor,
            } => {
                write!(f, "{}: cannot take {resize}", name(target))?;
                match limit {
                    Limit::Fit => f.write_str(" without scaling"),
                    _ if factor == 1 => write!(f, ": the adapter has no scaler that can {limit}"),
                    _ => write!(f, ": the adapter can {limit} by {factor} at most"),
                }
            }
        }
    }
}

fn write_value(f: &mut Formatter<'_>, limit: Limit, needed: u64, available: u64) -> fmt::Result {
    let (n, a) = limit.unit().contrast(needed, available);
    match limit {
        Limit::Sources => f.write_str("every source that reaches it is in use"),
        Limit::Source => write!(f, "there is no source {n}; the adapter has {a}"),
        Limit::Target => write!(f, "there is no such target; the adapter has {a}"),
        Limit::Reach => write_choice::<u8>(f, "source", needed, available),
        Limit::TargetInUse => write!(f, "already shows source {a}, so cannot show source {n}"),
        Limit::Importance => write!(f, "another path has importance {n}"),
        Limit::Cloning => write!(f, "source {n} is in use, and the adapter cannot clone"),
        Limit::CloneMismatch => {
            f.write_str("the targets of one source need the same signal, scaling and rotation")
        }
        Limit::NoPath => f.write_str("is in no path"),
        Limit::NoMonitor => f.write_str("no monitor is connected"),
        Limit::MonitorMode => f.write_str("the monitor does not offer the mode"),
        Limit::Timing => f.write_str("the mode has its picture, sync and total out of order"),
        Limit::Interlace => f.write_str("the adapter has no interlaced modes"),
        Limit::DoubleScan => f.write_str("the adapter has no double-scan modes"),
        Limit::WidthStep => write!(f, "a width of {needed} is not a multiple of {a}"),
        Limit::TargetClock => write!(f, "a pixel clock of {n} is beyond the fastest, {a}"),
        Limit::MinRefresh => write!(f, "a refresh rate of {n} is below the slowest, {a}"),
        Limit::MaxRefresh => write!(f, "a refresh rate of {n} is beyond the fastest, {a}"),
        Limit::Format => write_choice::<Format>(f, "format", needed, available),
        Limit::Stride => write!(f, "a stride of {a} bytes is too short for a line of {n}"),
        Limit::StrideAlign => write!(f, "a stride of {n} bytes is not a multiple of {a}"),
        Limit::Rotation => write_choice::<Rotation>(f, "rotation", needed, available),
        Limit::Reflection => f.write_str("the adapter cannot reflect a plane"),
        Limit::Scaling => write_choice::<Scaling>(f, "scaling", needed, available),
        Limit::Planes => write!(f, "planes of a kind: {n} needed, {a} available"),
        Limit::Bpc if needed < available => write!(f, "{n} bits a channel is below the least, {a}"),
        Limit::Bpc => write!(f, "{n} bits a channel is beyond the most, {a}"),
        Limit::Colour => write_choice::<ColourBasis>(f, "colour basis", needed, available),
        Limit::Content => write_choice::<ContentType>(f, "content type", needed, available),
        Limit::Gamma => write!(f, "a gamma ramp of {n} entries is beyond the longest, {a}"),
        _ => write!(f, "{limit}: {n} needed, {a} available"),
    }
}

fn write_choice<T: Member + Display>(
    f: &mut Formatter<'_>,
    what: &str,
    choice: u64,
    choices: u64,
) -> fmt::Result {
    match u8::try_from(choice).ok().and_then(T::from_bit) {
        Some(choice) => write!(f, "{what} {choice} is not available")?,
        None => write!(f, "the {what} is not available")?,
    }
    for (n, choice) in Set::<T>::from_bits(choices as u16).iter().enumerate() {
        write!(f, "{} {choice}", if n == 0 { ", only" } else { "," })?;
    }
    Ok(())
}

impl Display for Refusal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(f, &())
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(refusal) => refusal.fmt(f),
            Self::Budget => {
                f.write_str("there are too many combinations to search; pin more modes")
            }
            Self::NoMemory => f.write_str("out of memory"),
        }
    }
}
