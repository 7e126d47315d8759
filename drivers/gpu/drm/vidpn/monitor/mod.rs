// SPDX-License-Identifier: GPL-2.0

//! Monitors: their timings and their EDIDs.

mod cvt;
pub mod edid;
mod request;
pub mod text;
mod timing;

pub use self::{
    cvt::cvt,
    request::{
        signals,
        Blanking,
        Request, //
    },
    timing::{
        cta_twin,
        mend_twin,
        Standards, //
    }, //
};

use self::text::Excerpt;
use crate::network::{
    prelude::*,
    Monitor,
    MonitorError,
    PhysicalScreen,
    SizeOrigin,
    Unit,
    VariableRate,
    MAX_MODES,
    MAX_PIXEL_CLOCK_KHZ,
    MAX_REFRESH_MILLIHZ,
    MAX_SIZE,
    MIN_REFRESH_MILLIHZ, //
};
use core::{
    fmt,
    ops::RangeInclusive, //
};
use kernel::alloc::KVVec;

/// The lengths that an EDID can give a side of the screen.
const SIDE_MM: RangeInclusive<u32> = 10..=2550;

/// The peak luminances that a monitor with HDR can declare, in cd/m². HDR10 has no higher level.
const PEAK_NITS: RangeInclusive<u16> = 100..=10_000;

/// The modes of a monitor that is given none.
const USUAL_MODES: &str = "1920x1080 3840x2160 2560x1440 1920x1200 1680x1050 1600x900 \
                           1280x1024 1280x800 1280x720 1024x768 800x600 640x480";

// What an EDID can hold, for error messages.
const NAME: &str = "1 to 13 printable ASCII characters, as an EDID holds";
const SIZE: &str = "a size such as 600x340, each side 10 to 2550 mm";
const RANGE: &str = "a range such as 48-120, from 1 to 510 Hz and at least 11 wide";
const PEAK: &str = "a whole number of cd/m2 from 100 to 10000";

/// A monitor's name, which fits an EDID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name(Excerpt);

impl Name {
    /// Checks `name`. Spaces around it are dropped, since an EDID pads with them.
    pub fn new(name: &str) -> Result<Self, Error> {
        let name = name.trim_ascii();
        let printable = name.bytes().all(|c| c == b' ' || c.is_ascii_graphic());
        if !printable || !(1..=edid::MAX_NAME_LEN).contains(&name.len()) {
            return Err(Error::Expected(NAME, Excerpt::new(name)));
        }
        Ok(Self(Excerpt::new(name)))
    }

    /// Returns the name.
    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }
}

/// The size of a screen in millimetres, which fits an EDID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PhysicalSize(Size);

impl PhysicalSize {
    /// Parses `WIDTHxHEIGHT`.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let fits = |size: &Size| SIDE_MM.contains(&size.width) && SIDE_MM.contains(&size.height);
        let size = text::size(text).filter(fits).map(Self);
        size.ok_or(Error::Expected(SIZE, Excerpt::new(text)))
    }

    /// Returns the size of a screen with 96 pixels an inch, scaled down if that is too large.
    fn at_96_dpi(pixels: Size) -> Self {
        let longest = pixels.width.max(pixels.height).max(1);
        let longest_mm = (longest * 254 / 960).min(*SIDE_MM.end());
        let mm =
            |length: u32| ((length * longest_mm + longest / 2) / longest).max(*SIDE_MM.start());
        Self(Size::new(mm(pixels.width), mm(pixels.height)))
    }
}

impl fmt::Display for PhysicalSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Parses `MIN-MAX`, a range of refresh rates that fits an EDID.
pub fn parse_variable_rate(text: &str) -> Result<VariableRate, Error> {
    let parse = || {
        let (min, max) = text.split_once('-')?;
        let min_hz: u16 = min.parse().ok()?;
        let max_hz: u16 = max.parse().ok()?;
        let fits = min_hz > 0 && max_hz <= edid::MAX_RANGE_HZ;
        let is_wide = max_hz.saturating_sub(min_hz) >= edid::MIN_SPAN_HZ;
        (fits && is_wide).then_some(VariableRate { min_hz, max_hz })
    };
    parse().ok_or(Error::Expected(RANGE, Excerpt::new(text)))
}

/// Parses a peak luminance in cd/m².
pub fn parse_peak_nits(text: &str) -> Result<u16, Error> {
    let nits = text.parse().ok().filter(|nits| PEAK_NITS.contains(nits));
    nits.ok_or(Error::Expected(PEAK, Excerpt::new(text)))
}

/// The description of a generated monitor, apart from its name and its modes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Features {
    /// The size of its screen; by default, that of its preferred mode at 96 pixels an inch.
    pub size_mm: Option<PhysicalSize>,
    /// Whether it takes HDR10.
    pub hdr: bool,
    /// Its peak luminance with HDR, in cd/m²; by default 1,000.
    pub peak_nits: Option<u16>,
    /// Its range, if it has a variable refresh rate.
    pub vrr: Option<VariableRate>,
}

/// Returns a monitor's serial number: the 32-bit FNV-1a hash of its adapter's name and its own. It
/// is never 0, which means no serial number.
pub fn serial_number(adapter: &str, name: &str) -> u32 {
    let bytes = adapter.bytes().chain([0]).chain(name.bytes());
    let step = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    bytes.fold(0x811c_9dc5, step).max(1)
}

/// A monitor that is ready to be plugged in.
#[derive(Debug)]
pub struct VirtualMonitor {
    /// An EDID that DRM accepts.
    pub edid: KVVec<u8>,
    /// Exactly the monitor's modes, the preferred one first; or `None` if the EDID tells them.
    pub modes: Option<KVec<Signal>>,
    /// What had to be repaired in the EDID.
    pub findings: KVec<edid::Finding>,
    /// Where the size in the EDID comes from.
    pub size_origin: SizeOrigin,
}

impl VirtualMonitor {
    /// Creates a monitor with the modes in `list`, or with the usual ones if it is blank. Those that
    /// name no timing get `plain`.
    pub fn from_modes(
        adapter: &str,
        name: Name,
        features: Features,
        list: &str,
        plain: Blanking,
        standards: &impl Standards,
    ) -> Result<Self, Error> {
        let is_blank = list.trim_ascii().is_empty();
        let modes = signals(if is_blank { USUAL_MODES } else { list }, plain, standards)?;
        let preferred = modes.first().ok_or(Error::Syntax(Excerpt::new(list)))?;
        let assumed = PhysicalSize::at_96_dpi(preferred.size());
        let product = edid::Product {
            name: name.as_str(),
            serial: serial_number(adapter, name.as_str()),
            features,
            size_mm: features.size_mm.unwrap_or(assumed).0,
        };
        Ok(Self {
            edid: edid::generate(&product, &modes)?,
            modes: Some(modes),
            findings: KVec::new(),
            size_origin: match features.size_mm {
                Some(_) => SizeOrigin::Described,
                None => SizeOrigin::Assumed,
            },
        })
    }

    /// Creates a monitor from a binary EDID.
    pub fn from_edid(raw: &[u8]) -> Result<Self, edid::Error> {
        let repaired = edid::repair(raw)?;
        Ok(Self {
            edid: repaired.bytes,
            modes: None,
            findings: repaired.findings,
            size_origin: SizeOrigin::Edid,
        })
    }

    /// Corrects the size in the monitor's EDID.
    pub fn set_size(&mut self, size_mm: PhysicalSize) {
        edid::set_size_mm(&mut self.edid, size_mm.0);
        self.size_origin = SizeOrigin::Described;
    }
}

/// Returns a monitor as the solver knows it, from its repaired EDID and its modes.
///
/// It prefers the first mode. A timing that is out of order is left out, as DRM would leave it out,
/// and so are those beyond [`MAX_MODES`].
pub fn connect(
    target: TargetId,
    edid: &[u8],
    origin: SizeOrigin,
    modes: &[Signal],
    standards: &impl Standards,
) -> Result<Monitor, AllocError> {
    let mut monitor = Monitor::new(target, edid)?;
    edid::describe(&mut monitor, edid)?;
    monitor.receiver = edid::receiver(edid, standards)?;
    monitor.screen = edid::size_mm(edid).map(|size_mm| PhysicalScreen { size_mm, origin });
    monitor.variable_rate = edid::variable_rate(edid);
    for &signal in modes {
        if monitor.add(signal, monitor.modes().is_empty()) == Err(MonitorError::NoMemory) {
            return Err(AllocError);
        }
    }
    Ok(monitor)
}

/// Why a monitor cannot be as it was described.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// This is not a mode.
    Syntax(Excerpt),
    /// A mode's size is out of bounds.
    Size(Request),
    /// A mode's rate is out of bounds.
    Refresh(Request),
    /// A mode needs this many kilohertz, which is out of bounds.
    PixelClock(Request, u32),
    /// A modeline has its figures out of order.
    Order(Request),
    /// A mode has the timing of an earlier one.
    Duplicate(Request),
    /// There are more than [`MAX_MODES`] modes.
    TooManyModes,
    /// This text is not what the phrase describes.
    Expected(&'static str, Excerpt),
    /// An allocation failed.
    NoMemory,
}

impl From<AllocError> for Error {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mhz = |khz: u32| Unit::Kilohertz.amount(khz.into());
        let hz = |millihz: u32| Unit::Millihertz.amount(millihz.into());
        match *self {
            Self::Syntax(text) => write!(
                f,
                "expected a mode such as 1920x1080 or 1920x1080@59.94, not {text}"
            ),
            Self::Size(mode) => write!(f, "expected a size from 1x1 to {MAX_SIZE}, not {mode}"),
            Self::Refresh(mode) => write!(
                f,
                "expected a refresh rate from {} to {}, not {mode}",
                hz(MIN_REFRESH_MILLIHZ),
                hz(MAX_REFRESH_MILLIHZ)
            ),
            Self::PixelClock(mode, khz) => write!(
                f,
                "expected a pixel clock of at most {}, but {mode} needs {}",
                mhz(MAX_PIXEL_CLOCK_KHZ),
                mhz(khz)
            ),
            Self::Order(mode) => write!(
                f,
                "expected each axis to rise from picture to total, not {mode}"
            ),
            Self::Duplicate(mode) => write!(f, "expected each mode once, but {mode} is repeated"),
            Self::TooManyModes => write!(f, "expected at most {MAX_MODES} modes"),
            Self::Expected(what, text) => write!(f, "expected {what}, not {text}"),
            Self::NoMemory => write!(f, "out of memory"),
        }
    }
}
