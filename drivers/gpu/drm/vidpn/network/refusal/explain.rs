// SPDX-License-Identifier: GPL-2.0

//! Refusals and usage in words, the same in debugfs and in `vidpnctl`.

use crate::network::{
    prelude::*,
    ColourBasis,
    ContentType,
    Error,
    Failure,
    Member,
    Unit,
    Usage,
    MAX_FRAME_LINES,
    MAX_FRAME_PIXELS, //
};
use core::fmt::{
    self,
    Display,
    Formatter, //
};

/// The names by which people know an adapter's parts.
pub trait Names {
    /// Writes a target's name, such as `DP-1`.
    fn target(&self, f: &mut Formatter<'_>, target: TargetId) -> fmt::Result {
        write!(f, "target {target}")
    }

    /// Writes a link's name, such as `hub`.
    fn link(&self, f: &mut Formatter<'_>, link: LinkId) -> fmt::Result {
        write!(f, "{link}")
    }
}

/// Names everything by its id.
impl Names for () {}

/// Displays what a closure writes.
pub(crate) struct DisplayFn<F>(pub(crate) F);

impl<F: Fn(&mut Formatter<'_>) -> fmt::Result> Display for DisplayFn<F> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0(f)
    }
}

/// Writes what a shared limit is called, such as `bandwidth of link hub`.
fn title(f: &mut Formatter<'_>, usage: &Usage, names: &dyn Names) -> fmt::Result {
    f.write_str(match usage.limit {
        Limit::ScanoutMemory => "scan-out memory",
        Limit::VideoMemory => "video memory",
        Limit::PixelClock => "total pixel clock",
        Limit::LinkClock => "pixel clock",
        Limit::LinkBandwidth => "bandwidth",
        Limit::LinkSlots => "time slots",
        Limit::LinkTmdsClock => "TMDS clock",
        Limit::Clocks => "distinct pixel clocks",
        other => other.name(),
    })?;
    usage.link.map_or(Ok(()), |link| {
        f.write_str(" of link ")?;
        names.link(f, link)
    })
}

fn shares(f: &mut Formatter<'_>, usage: &Usage, names: &dyn Names) -> fmt::Result {
    for (n, (target, share)) in usage.users().enumerate() {
        f.write_str(if n == 0 { " (" } else { ", " })?;
        names.target(f, target)?;
        write!(f, " {}", usage.limit.share_unit().amount(share))?;
    }
    if usage.users().next().is_none() {
        return Ok(());
    }
    if usage.overlay_bytes != 0 {
        let overlays = Unit::Bytes.amount(usage.overlay_bytes.into());
        write!(f, "; overlays take {overlays} of that")?;
    }
    f.write_str(")")
}

pub(super) fn usage(f: &mut Formatter<'_>, usage: &Usage, names: &dyn Names) -> fmt::Result {
    let unit = usage.limit.unit();
    title(f, usage, names)?;
    write!(f, ": {}", unit.amount(usage.needed))?;
    match usage.available {
        Some(available) => write!(f, " of {}", unit.amount(available))?,
        None => f.write_str(", no limit")?,
    }
    shares(f, usage, names)
}

pub(super) fn refusal(f: &mut Formatter<'_>, refusal: &Refusal, names: &dyn Names) -> fmt::Result {
    let name = |target| DisplayFn(move |f: &mut Formatter<'_>| names.target(f, target));
    let limit = refusal.limit();
    let needed = refusal.needed();
    let available = refusal.available();
    match *refusal {
        Refusal::Shared { ref usage, resize } => {
            let (needed, available) = limit.unit().contrast(needed, available);
            title(f, usage, names)?;
            write!(f, ": {needed} needed, {available} available")?;
            shares(f, usage, names)?;
            match resize {
                Some(resize) if usage.available == Some(0) => {
                    write!(f, "; there is no scaler to take {resize}")
                }
                Some(resize) => write!(f, "; no scaler is left to take {resize}"),
                None => Ok(()),
            }
        }
        Refusal::Source { source, .. } => {
            write!(f, "source {source}: ")?;
            write_value(f, limit, needed, available)
        }
        Refusal::Value { target, .. } => {
            write!(f, "{}: ", name(target))?;
            write_value(f, limit, needed, available)
        }
        Refusal::Size {
            target,
            needed,
            available,
            ..
        } => {
            let bound = match limit {
                Limit::MinSize => "below the smallest size",
                Limit::CursorSize => "beyond the largest cursor",
                Limit::Fit => "not the size of its buffer",
                Limit::MonitorSize => "outside the monitor's frequency ranges and its largest size",
                Limit::Tiles => "not the size that each of the monitor's lit tiles needs",
                _ => "beyond the largest size",
            };
            write!(f, "{}: {needed} is {bound}, {available}", name(target))
        }
        Refusal::Scale {
            target,
            resize,
            factor,
            ..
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

fn write_value(f: &mut Formatter<'_>, limit: Limit, needed: u64, available: u64) -> fmt::Result {
    const OUT_OF_RANGE: &str = "is outside the monitor's frequency ranges, which end at";

    let (n, a) = limit.unit().contrast(needed, available);
    match limit {
        Limit::Sources => f.write_str("every source that reaches it is in use"),
        Limit::Source => write!(f, "there is no source {n}; the adapter has {a}"),
        Limit::Target => write!(f, "there is no such target; the adapter has {a}"),
        Limit::Reach => write_choice::<SourceId>(f, "source", needed, available),
        Limit::TargetInUse => write!(f, "already shows source {a}, so cannot show source {n}"),
        Limit::Importance => write!(f, "another path has importance {n}"),
        Limit::Cloning => write!(f, "source {n} is in use, and the adapter cannot clone"),
        Limit::CloneMismatch => {
            f.write_str("the targets of one source need the same signal, scaling and rotation")
        }
        Limit::NoPath | Limit::IdleSource => f.write_str("is in no path"),
        Limit::PinnedMode => f.write_str("the set lacks the pinned mode"),
        Limit::NoMonitor => f.write_str("no monitor is connected"),
        Limit::MonitorMode => f.write_str("the monitor does not offer the mode"),
        Limit::Timing if available == MAX_FRAME_LINES => {
            write!(
                f,
                "a frame of {n} lines with its blanking is beyond the most, {a}"
            )
        }
        Limit::Timing if available == MAX_FRAME_PIXELS => {
            write!(
                f,
                "a frame of {n} pixels with its blanking is beyond the most, {a}"
            )
        }
        Limit::Timing => f.write_str("the mode has its picture, sync and total out of order"),
        Limit::Interlace => f.write_str("the adapter has no interlaced modes"),
        Limit::DoubleScan if available > 0 => {
            write!(f, "{n} scans of each line are beyond the most, {a}")
        }
        Limit::DoubleScan => f.write_str("the adapter has no double-scan modes"),
        Limit::WidthStep => write!(f, "a width of {needed} is not a multiple of {a}"),
        Limit::TargetClock => write!(f, "a pixel clock of {n} is beyond the fastest, {a}"),
        Limit::PortBandwidth => write!(f, "a bandwidth of {n} is beyond its port's {a}"),
        Limit::PortTmdsClock => write!(f, "a TMDS clock of {n} is beyond its port's {a}"),
        Limit::MonitorBandwidth => write!(f, "a bandwidth of {n} is beyond the monitor's {a}"),
        Limit::MonitorTmdsClock => write!(f, "a TMDS clock of {n} is beyond the monitor's {a}"),
        Limit::FrlBlanking => write!(
            f,
            "a blanking of {a} is below the least that FRL sends, {n}"
        ),
        Limit::DscClock => write!(f, "it needs DSC, and {n} is beyond the decoder's {a}"),
        Limit::DscWidth => write!(f, "it needs DSC, and {n} are beyond the decoder's {a}"),
        Limit::Ycbcr420 => f.write_str("the monitor needs the mode as 4:2:0, which cannot be sent"),
        Limit::MonitorClock => write!(f, "a pixel clock of {n} {OUT_OF_RANGE} {a}"),
        Limit::MonitorLineRate => {
            let [n, a] = [needed, available].map(|millihz| (millihz + 500_000) / 1_000_000);
            write!(f, "a line rate of {n} kHz {OUT_OF_RANGE} {a} kHz")
        }
        Limit::MonitorRefresh => write!(f, "a refresh rate of {n} {OUT_OF_RANGE} {a}"),
        Limit::Tiles => f.write_str("the tiles of one monitor need the same mode"),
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
        Limit::Gamma if needed < available => write!(f, "a gamma ramp needs {a} entries, not {n}"),
        Limit::Gamma => write!(f, "a gamma ramp of {n} entries is beyond the longest, {a}"),
        Limit::Injected => {
            let errno = Failure::from_errno(needed).map_or("an error", Failure::name);
            write!(f, "the commit was valid, and was made to fail with {errno}")
        }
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
    for (n, choice) in Set::<T>::from_word(choices as u32).iter().enumerate() {
        write!(f, "{} {choice}", if n == 0 { ", only" } else { "," })?;
    }
    Ok(())
}

impl Display for Refusal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        refusal(f, self, &())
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
