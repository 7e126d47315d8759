// SPDX-License-Identifier: GPL-2.0

//! The oracle's rules of transmitters, links, sockets and monitors' inputs. It tries every encoding.
//!
//! Only the length of a line on FRL is the model's, which `kernel_c` holds to amdgpu's.

use vidpn_model::network::{Fallback::*, Standard::*, *};

/// The way from one path to its monitor.
pub struct Wire<'a> {
    pub transmitter: &'a Transmitter,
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

fn run_by(transmitter: &Transmitter, standard: Standard) -> Standard {
    match standard {
        Uhbr10 | Uhbr13 | Uhbr20 if !transmitter.uhbr => Hbr3,
        Hdmi21 if !transmitter.frl => Hdmi20,
        same => same,
    }
}

/// Returns the kilobits a second that are left of DisplayPort once its coding is paid for.
fn payload(standard: Standard, lanes: u8) -> u64 {
    let lane = match standard {
        Rbr => 1_296_000,
        Hbr => 2_160_000,
        Dp12 | Hbr2 => 4_320_000,
        Dp14 | Hbr3 => 6_480_000,
        Uhbr10 => 9_671_000,
        Uhbr13 => 13_055_850,
        Uhbr20 => 19_342_000,
        Hdmi14 | Hdmi20 | Hdmi21 => unreachable!(),
    };
    lane * u64::from(lanes)
}

/// Returns the fastest TMDS clock and rate of FRL.
fn hdmi_rates(standard: Standard) -> Option<(u32, u8)> {
    match standard {
        Hdmi14 => Some((340_000, 0)),
        Hdmi20 => Some((600_000, 0)),
        Hdmi21 => Some((600_000, 48)),
        _ => None,
    }
}

fn kilobits(signal: &Signal, encoding: Encoding) -> u64 {
    let bits = match (encoding.sampling, encoding.channels) {
        _ if encoding.compressed => 8,
        (Sampling::Ycbcr420, 3) if !encoding.is_converted => encoding.bpc * 3 / 2,
        (Sampling::Ycbcr422, 3) if encoding.is_hdmi => 24,
        (Sampling::Ycbcr422, 3) => encoding.bpc * 2,
        (_, channels) => encoding.bpc * channels,
    };
    u64::from(signal.clock_khz) * u64::from(bits)
}

/// Returns whether an HDMI cable between parts of these `rates` carries a stream.
fn hdmi_carries(rates: &[(u32, u8)], signal: &Signal, encoding: Encoding) -> bool {
    let Some(gbps) = rates.iter().map(|rates| rates.1).min() else {
        return true;
    };
    let as_tmds = |rates: &(u32, u8)| kilobits(signal, encoding) <= u64::from(rates.0) * 24;
    let most = u64::from(gbps) * 8_000_000 / 9;
    (!encoding.compressed && rates.iter().all(as_tmds))
        || hdmi::frl_kbps(signal, encoding, gbps).is_ok_and(|needed| needed <= most)
}

fn decodes(decoder: &Decoder, signal: &Signal, encoding: Encoding) -> bool {
    let is_halved = encoding.is_hdmi && encoding.sampling != Sampling::Full;
    let slice_khz = decoder.slice_khz << u8::from(is_halved);
    let width = signal.size().width;
    let suffices = |slices: u32| {
        signal.clock_khz.div_ceil(slices) <= slice_khz
            && width.div_ceil(slices) <= decoder.slice_width
    };
    (1..=decoder.slices.into()).any(suffices)
        && signal.clock_khz <= decoder.max_pixel_clock_khz
        && width <= decoder.max_width
        && encoding.bpc <= decoder.max_bpc
        && (decoder.ycbcr420 || encoding.is_converted || encoding.sampling != Sampling::Ycbcr420)
}

/// Returns what a link that targets may share carries: time slots if it is multi-stream, and
/// otherwise kilobits a second.
pub fn capacity(transmitter: &Transmitter, link: &Link) -> Option<u64> {
    let Some(link) = link.transport else {
        return link.bandwidth_mbps.map(|mbps| u64::from(mbps) * 1000);
    };
    match run_by(transmitter, link.standard) {
        standard if is_hdmi(standard) => None,
        standard if link.mst => Some(63 + u64::from(is_uhbr(standard))),
        standard => Some(payload(standard, link.lanes)),
    }
}

impl Wire<'_> {
    fn transport(&self) -> Option<Transport> {
        let link = self.link.transport?;
        let standard = run_by(self.transmitter, link.standard);
        Some(Transport { standard, ..link })
    }

    fn port(&self) -> Option<Standard> {
        match self.target.link {
            Some(_) => self.target.port,
            None => Some(run_by(self.transmitter, self.target.port?)),
        }
    }

    /// Returns the standards on the way, the monitor's own socket last.
    pub fn standards(&self) -> Vec<Standard> {
        let link = self.transport().map(|link| link.standard);
        link.into_iter().chain(self.port()).collect()
    }

    fn is_mst(&self) -> bool {
        self.link.transport.is_some_and(|link| link.mst)
    }

    fn has_raw_link(&self) -> bool {
        self.target.link.is_some() && self.link.transport.is_none()
    }

    fn starts_as_hdmi(&self) -> bool {
        let by_kind = self.target.kind == ConnectorKind::HdmiA;
        !self.has_raw_link() && self.standards().first().map_or(by_kind, |&s| is_hdmi(s))
    }

    fn is_unwired(&self) -> bool {
        self.target.kind == ConnectorKind::Virtual && self.standards().is_empty()
    }

    fn input(&self) -> Input {
        if self.is_unwired() {
            Input::ANY
        } else {
            self.receiver.input
        }
    }

    fn has_hdmi(&self) -> bool {
        self.input().hdmi.is_some() || self.standards().into_iter().any(is_hdmi)
    }

    /// Returns the transmitter's fallbacks here, in their order, and its most bits a channel.
    fn habits(&self) -> (Vec<Fallback>, u8) {
        let own = self.transmitter;
        let (fallbacks, max_bpc) = if self.has_raw_link() || self.is_unwired() {
            return (vec![Ycbcr420], 16);
        } else if self.is_mst() {
            (own.mst_fallbacks, own.mst_max_bpc)
        } else if self.starts_as_hdmi() {
            (own.hdmi_fallbacks, own.hdmi_max_bpc)
        } else if self.has_hdmi() || self.target.kind == ConnectorKind::HdmiA {
            (own.converter_fallbacks, own.dp_max_bpc)
        } else {
            (own.dp_fallbacks, own.dp_max_bpc)
        };
        (fallbacks.iter().collect(), max_bpc)
    }

    fn falls_to_6_bits(&self) -> bool {
        !self.standards().is_empty() && !self.starts_as_hdmi() && self.habits().0.contains(&SixBits)
    }

    fn has_6_bits(&self) -> bool {
        !self.has_hdmi() || self.falls_to_6_bits()
    }

    /// Returns the depth at which the path counts, unless it falls to 6 bits.
    pub fn least_bpc(&self) -> u8 {
        match self.path.best_bpc {
            Some(_) if !self.has_6_bits() => self.path.bpc.max(8),
            _ => self.path.bpc,
        }
    }

    /// Returns how much of its link a stream takes, if some stream there `has_dsc` or if none has.
    pub fn demand(&self, signal: &Signal, encoding: Encoding, has_dsc: bool) -> u64 {
        let Some(link) = self.transport().filter(|link| !is_hdmi(link.standard)) else {
            return kilobits(signal, encoding);
        };
        let fec_ppm = u64::from(self.transmitter.fec_ppm);
        let fec_ppm = fec_ppm * u64::from(has_dsc && !is_uhbr(link.standard));
        let millionths = 1_000_000 + fec_ppm + 6_000 * u64::from(link.mst);
        let padded = kilobits(signal, encoding) * millionths;
        if !link.mst {
            return padded.div_ceil(1_000_000);
        }
        // A payload is a whole number of PBN, each 6750 kbit/s.
        let whole = payload(link.standard, link.lanes);
        let slots = (padded.div_ceil(6_750_000_000) * 6750 * 64).div_ceil(whole);
        let is_aligned = |slots: &u64| {
            slots * u64::from(link.lanes) % u64::from(self.transmitter.slot_align) == 0
        };
        (slots..).find(is_aligned).unwrap()
    }

    fn hdmi_link(&self) -> Option<(u32, u8)> {
        let (khz, gbps) = hdmi_rates(self.transport()?.standard)?;
        Some((khz.min(self.transmitter.hdmi_max_tmds_khz), gbps))
    }

    /// Returns whether a stream that is in this form on the last cable gets into the monitor.
    fn arrives(&self, signal: &Signal, encoding: Encoding) -> bool {
        let own = self.transmitter;
        let socket = &self.target.socket;
        let unnamed = self.transport().filter(|link| link.mst);
        let mut rates = Vec::new();
        if let Some(port) = self.port().or(unnamed.map(|link| link.standard)) {
            if let Some((khz, gbps)) = hdmi_rates(port) {
                let khz = khz.min(socket.max_tmds_khz.unwrap_or(khz));
                rates.push((khz, gbps.min(socket.max_frl_gbps.unwrap_or(gbps))));
            } else {
                let fec_ppm =
                    u64::from(own.fec_ppm) * u64::from(encoding.compressed && !is_uhbr(port));
                let most = payload(port, socket.lanes.unwrap_or(4));
                if kilobits(signal, encoding) * (1_000_000 + fec_ppm) > most * 1_000_000 {
                    return false;
                }
            }
        }
        let is_limited = !own.frl || own.hdmi_max_tmds_khz < 600_000;
        if self.target.link.is_none() && self.starts_as_hdmi() && is_limited {
            rates.push((own.hdmi_max_tmds_khz, 48 * u8::from(own.frl)));
        }
        rates.extend(self.hdmi_link().filter(|_| self.port().is_none()));
        let encoding = Encoding {
            bpc: encoding.bpc.max(8),
            is_hdmi: true,
            is_converted: false,
            ..encoding
        };
        if let Some(hdmi) = self.input().hdmi {
            if encoding.compressed && !decodes(&hdmi.decoder, signal, encoding) {
                return false;
            }
            let gbps = [hdmi.frl_gbps, hdmi.dsc_gbps][usize::from(encoding.compressed)];
            rates.push((hdmi.tmds_khz, gbps));
        }
        hdmi_carries(&rates, signal, encoding)
    }

    fn arrives_compressed(&self, signal: &Signal, encoding: Encoding) -> bool {
        let socket = &self.target.socket;
        let is_possible = |link: Transport| link.dsc && has_dsc(link.standard) && socket.dsc;
        if !self.transport().is_some_and(is_possible)
            || self.least_bpc() * encoding.channels <= 8
            || !decodes(&socket.decoder, signal, encoding)
        {
            return false;
        }
        if !self.is_mst() && self.port().is_none() {
            return self.arrives(signal, encoding);
        }
        let whole = Encoding {
            compressed: false,
            ..encoding
        };
        let bits = u64::from(self.transmitter.mst_mode_bpp);
        let is_too_fast = self.transport().is_some_and(|link| {
            link.mst && u64::from(signal.clock_khz) * bits > payload(link.standard, link.lanes)
        });
        let passes = socket.dsc_passthrough.unwrap_or(!self.is_mst())
            && self.port().is_none_or(has_dsc)
            && !encoding.is_converted;
        (!is_too_fast && self.arrives(signal, whole)) || (passes && self.arrives(signal, encoding))
    }

    fn allows(&self, signal: &Signal, encoding: Encoding) -> bool {
        let input = self.input();
        let socket = &self.target.socket;
        let how = self.receiver.subsampling(signal);
        let has_choice = !self.standards().is_empty();
        let (is_sampled, depths) = match encoding.sampling {
            Sampling::Full => (how != Subsampling::Required, input.depths),
            Sampling::Ycbcr422 => (
                how != Subsampling::Required && has_choice && socket.ycbcr422 && input.ycbcr422,
                input.hdmi.map_or(input.depths, |_| Depths::up_to(12)),
            ),
            Sampling::Ycbcr420 => (
                socket.ycbcr420
                    && (how == Subsampling::Required || how == Subsampling::Optional && has_choice),
                input.subsampled_depths,
            ),
        };
        let is_plain = encoding.sampling == Sampling::Full && !encoding.compressed;
        let fastest_khz = self.transmitter.hdmi_max_pixel_clock_khz;
        let own_cable = self.hdmi_link().filter(|_| self.port().is_some());
        is_sampled
            && depths.contains(encoding.bpc)
            && encoding.bpc <= self.habits().1
            && (encoding.bpc >= 8 || is_plain && self.has_6_bits())
            && (!encoding.is_hdmi || signal.clock_khz <= fastest_khz)
            && hdmi_carries(own_cable.as_slice(), signal, encoding)
            && if encoding.compressed {
                self.arrives_compressed(signal, encoding)
            } else {
                self.arrives(signal, encoding)
            }
    }

    /// Returns each way to send `signal` at one of `depths`, with its fallbacks, the best first.
    fn tries(&self, signal: &Signal, depths: &[u8]) -> Vec<(Vec<Fallback>, Encoding)> {
        let is_exact = self.path.best_bpc.is_none();
        let order = self.habits().0;
        let mut all = Vec::new();
        let sets: [&[Fallback]; 7] = [
            &[],
            &[SixBits],
            &[Dsc],
            &[Ycbcr422],
            &[Ycbcr420],
            &[Dsc, Ycbcr422],
            &[Dsc, Ycbcr420],
        ];
        for taken in sets {
            let place = |fallback| order.iter().position(|own| own == fallback);
            let rank: Option<u32> = taken.iter().map(|one| Some(1 << place(one)?)).sum();
            for &bpc in depths {
                let encoding = Encoding {
                    bpc: match taken {
                        [SixBits] if is_exact || !self.falls_to_6_bits() => continue,
                        [SixBits] => 6,
                        [_, ..] if !is_exact => bpc.max(8),
                        _ => bpc,
                    },
                    channels: match self.path.colour {
                        ColourBasis::Intensity => 1,
                        _ => 3,
                    },
                    sampling: match taken.last() {
                        Some(Ycbcr422) => Sampling::Ycbcr422,
                        Some(Ycbcr420) => Sampling::Ycbcr420,
                        _ => Sampling::Full,
                    },
                    compressed: taken.contains(&Dsc),
                    is_hdmi: self.starts_as_hdmi(),
                    is_converted: taken.contains(&Ycbcr420)
                        && self.target.socket.makes_420
                        && !self.starts_as_hdmi(),
                };
                if rank.is_some() && self.allows(signal, encoding) {
                    all.push((rank, (taken.to_vec(), encoding)));
                }
            }
        }
        all.sort_by_key(|(rank, _)| *rank);
        all.into_iter().map(|(_, one)| one).collect()
    }

    /// Returns every way to send `signal` at the path's own depth or at `best_bpc`, the best first.
    pub fn encodings(&self, signal: &Signal, best_bpc: u8) -> Vec<Encoding> {
        let own = self.least_bpc();
        let mut all = match best_bpc > own {
            true => self.tries(signal, &[best_bpc, own]),
            false => self.tries(signal, &[own]),
        };
        if self.is_mst() {
            let most = capacity(self.transmitter, &self.link);
            let mut at_own_depth = self.tries(signal, &[own]).into_iter();
            let alone =
                at_own_depth.find(|(_, e)| Some(self.demand(signal, *e, e.compressed)) <= most);
            if let Some((mut allowed, _)) = alone {
                allowed.extend(self.transmitter.mst_sharing.iter());
                all.retain(|(taken, _)| taken.iter().all(|one| allowed.contains(one)));
            }
        }
        all.into_iter().map(|(_, encoding)| encoding).collect()
    }
}
