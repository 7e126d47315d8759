// SPDX-License-Identifier: GPL-2.0

//! The oracle's rules of links, ports and monitors' inputs. It tries every encoding.

use vidpn_model::network::{Standard::*, *};

/// The way from one path to its monitor.
pub struct Wire<'a> {
    pub path: &'a Path,
    pub target: &'a Target,
    pub link: Link,
    pub receiver: &'a Receiver,
}

fn is_hdmi(standard: Standard) -> bool {
    matches!(standard, Hdmi14 | Hdmi20 | Hdmi21)
}

fn is_uhbr(standard: Standard) -> bool {
    matches!(standard, Uhbr10 | Uhbr13 | Uhbr20)
}

pub fn has_dsc(standard: Standard) -> bool {
    !matches!(standard, Dp12 | Hdmi14 | Hdmi20)
}

/// Returns the kilobits a second that are left of a link once its coding is paid for.
fn payload(link: Transport) -> u64 {
    let lane = match link.standard {
        Hdmi14 => return 340_000 * 24,
        Hdmi20 => return 600_000 * 24,
        Hdmi21 => return frl(48),
        Rbr => 1_296_000,
        Hbr => 2_160_000,
        Dp12 | Hbr2 => 4_320_000,
        Dp14 | Hbr3 => 6_480_000,
        Uhbr10 => 9_671_000,
        Uhbr13 => 13_055_850,
        Uhbr20 => 19_342_000,
    };
    lane * u64::from(link.lanes)
}

fn frl(gbps: u8) -> u64 {
    u64::from(gbps) * 8_000_000 / 9
}

fn kilobits(signal: &Signal, encoding: Encoding) -> u64 {
    let bits = match encoding {
        Encoding {
            compressed: true, ..
        } => 8,
        Encoding {
            subsampled: true,
            channels: 3,
            bpc,
            ..
        } => bpc * 3 / 2,
        Encoding { channels, bpc, .. } => bpc * channels,
    };
    u64::from(signal.clock_khz) * u64::from(bits)
}

/// Returns what `link` carries: time slots if it is multi-stream, and otherwise kilobits a second.
pub fn capacity(link: &Link) -> Option<u64> {
    match link.transport {
        Some(link) if link.mst => Some(63 + u64::from(is_uhbr(link.standard))),
        Some(link) => Some(payload(link)),
        None => link.bandwidth_mbps.map(|mbps| u64::from(mbps) * 1000),
    }
}

/// Returns how much of that a stream takes.
pub fn demand(link: &Link, signal: &Signal, encoding: Encoding) -> u64 {
    let Some(link) = link.transport else {
        return kilobits(signal, encoding);
    };
    let corrected = encoding.compressed && !is_hdmi(link.standard) && !is_uhbr(link.standard);
    let millionths = 1_000_000 + 24_016 * u64::from(corrected) + 6_000 * u64::from(link.mst);
    let padded = kilobits(signal, encoding) * millionths;
    match link.mst {
        // A payload is a whole number of PBN, each 6750 kbit/s.
        true => (padded.div_ceil(6_750_000_000) * 6750 * 64).div_ceil(payload(link)),
        false => padded.div_ceil(1_000_000),
    }
}

impl Wire<'_> {
    /// Returns the standards on the way, the monitor's own socket last.
    pub fn standards(&self) -> Vec<Standard> {
        let link = self.link.transport.map(|link| link.standard);
        link.into_iter().chain(self.target.port).collect()
    }

    fn input(&self) -> Input {
        match self.target.kind == ConnectorKind::Virtual && self.standards().is_empty() {
            true => Input::ANY,
            false => self.receiver.input,
        }
    }

    fn has_hdmi(&self) -> bool {
        self.input().hdmi.is_some() || self.standards().into_iter().any(is_hdmi)
    }

    /// Returns the depth at which the path counts.
    pub fn least_bpc(&self) -> u8 {
        match self.path.best_bpc {
            Some(_) if self.has_hdmi() => self.path.bpc.max(8),
            _ => self.path.bpc,
        }
    }

    /// Returns whether a stream that leaves the port in this form gets into the monitor.
    fn arrives(&self, signal: &Signal, encoding: Encoding) -> bool {
        let through = |port| {
            let alone = Link::from(Transport::new(port));
            (has_dsc(port) || !encoding.compressed)
                && Some(demand(&alone, signal, encoding)) <= capacity(&alone)
        };
        let has_frl = !matches!(self.standards().last(), Some(Hdmi14 | Hdmi20));
        let into = |hdmi: HdmiInput| {
            kilobits(signal, encoding)
                <= match encoding.compressed {
                    true => frl(hdmi.dsc_gbps),
                    false => {
                        (u64::from(hdmi.tmds_khz) * 24).max(frl(hdmi.frl_gbps) * u64::from(has_frl))
                    }
                }
        };
        self.target.port.is_none_or(through) && self.input().hdmi.is_none_or(into)
    }

    fn allows(&self, signal: &Signal, encoding: Encoding) -> bool {
        let (input, how) = (self.input(), self.receiver.subsampling(signal));
        let sampled = match (encoding.subsampled, how) {
            (true, Subsampling::Optional) => !self.standards().is_empty(),
            (true, how) => how == Subsampling::Required,
            (false, how) => how != Subsampling::Required,
        };
        let depths = if encoding.subsampled {
            input.subsampled_depths
        } else {
            input.depths
        };
        let whole = Encoding {
            compressed: false,
            ..encoding
        };
        let compressible = |link: Transport| {
            let is_undone = link.mst
                || self.target.port.is_some()
                || input.hdmi.is_none_or(|hdmi| hdmi.dsc_gbps > 0);
            link.dsc && is_undone && encoding.bpc * encoding.channels > 8
        };
        sampled
            && depths.contains(encoding.bpc)
            && (encoding.bpc >= 8 || !self.has_hdmi())
            && (!encoding.compressed || self.link.transport.is_some_and(compressible))
            && (self.arrives(signal, whole) || self.arrives(signal, encoding))
    }

    /// Returns every way to send `signal` with `bpc` bits a channel.
    pub fn encodings(&self, signal: &Signal, bpc: u8) -> Vec<Encoding> {
        let channels = if self.path.colour == ColourBasis::Intensity {
            1
        } else {
            3
        };
        let forms = [(false, false), (false, true), (true, false), (true, true)];
        let all = forms.map(|(subsampled, compressed)| Encoding {
            bpc,
            channels,
            subsampled,
            compressed,
        });
        all.into_iter()
            .filter(|&encoding| self.allows(signal, encoding))
            .collect()
    }
}
