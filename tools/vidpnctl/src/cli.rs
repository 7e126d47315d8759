// SPDX-License-Identifier: GPL-2.0

//! The command line.

use crate::{head::Pivot, spelling};
use clap::{
    builder::{PossibleValuesParser, TypedValueParser},
    Args, Parser, Subcommand, ValueEnum,
};
use std::path::PathBuf;
use vidpn_model::network::Standard;

const HEADS: &str = "\
A head is CONNECTOR=MODE, or =any, =preferred or =off. With --standard it may also be a MODE, the
FILE of an EDID, or FILE=MODE. A MODE is such as 2560x1440@144, 4K@60, 1080p60 or a modeline;
3840x2160R@60 and 3840x2160R2@120 have reduced blanking.
It is an ordinary desktop unless options follow, each after a comma:
  picture=WIDTHxHEIGHT   the size that is drawn, if not the mode's
  scaling=KIND           identity, centred, stretched, aspect, custom or any
  rotation=DEGREES       0, 90, 180, 270 or any
  format=NAME            XRGB8888, RGB565 and so on, or any
  bpc=BITS               bits a channel on the link
  source=NUMBER          the source, from 0: the same for clones; for every head or none
  clock=KHZ              picks one of a monitor's modes that have the same size and rate
  variant=NUMBER         picks one of those that have the same clock too";

/// Asks the vidpn display driver which modes work together, and makes virtual monitors.
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Examples:
  vidpnctl check --standard \"DP 1.4\" 4K@60 4K@60
  vidpnctl describe > desk.toml
  vidpnctl show
  vidpnctl modes --pin DP-1=2560x1440@100
  vidpnctl check DP-1=2560x1440@144 DP-2=2560x1440@144
  vidpnctl recommend --file dock.toml
  vidpnctl create dock.toml
  vidpnctl plug DP-2 --mode 2556x1179@120
  vidpnctl capture DP-2 screen.png
  vidpnctl add 2556x1179@120 --hdr
  vidpnctl stream Virtual-1 | ffmpeg -i - -colorspace bt709 out.mkv

Exit status: 0 for yes, 1 for no, 2 for an error."
)]
pub struct Cli {
    /// Report in JSON
    #[arg(long, global = true)]
    pub json: bool,

    /// The adapter, where there are several: /dev/dri/card1, card1 or a virtual adapter's name
    #[arg(long, short, global = true)]
    pub device: Option<String>,

    #[command(subcommand)]
    pub command: Command,
}

#[derive(Args)]
pub struct Offline {
    /// Answer for the adapter that this file describes; needs no driver
    #[arg(long, short, value_name = "FILE.toml")]
    pub file: Option<PathBuf>,

    /// Answer for one link, such as "DP 1.4", HBR2 or "HDMI 2.0"; needs no driver and no file
    #[arg(long, short, value_parser = spelling::standard, conflicts_with = "file")]
    pub standard: Option<Standard>,

    /// That link's DisplayPort lanes: 1, 2 or 4
    #[arg(long, requires = "standard")]
    pub lanes: Option<String>,

    /// That link can compress with DSC
    #[arg(long, requires = "standard")]
    pub dsc: bool,

    /// That link is a dock's, even with one monitor
    #[arg(long, requires = "standard")]
    pub mst: bool,

    /// A monitor on that link, or all those of a listing such as xrandr --verbose
    #[arg(long, short, value_name = "FILE", requires = "standard")]
    pub edid: Vec<PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print a description of this machine's monitors, whatever drives them, for --file
    #[command(
        after_help = "Examples:\n  vidpnctl describe > desk.toml\n  vidpnctl describe --from xrandr.txt"
    )]
    Describe {
        /// Read this directory in place of /sys/class/drm
        #[arg(
            long,
            value_name = "DIR",
            default_value = "/sys/class/drm",
            hide_default_value = true
        )]
        sysfs: PathBuf,

        /// Take the monitors from a listing, such as that of xrandr --verbose
        #[arg(long, value_name = "FILE", conflicts_with = "sysfs")]
        from: Option<PathBuf>,
    },

    /// Show sources, targets, monitors and paths, and how much of each limit is in use
    #[command(after_help = "Examples:\n  vidpnctl show\n  vidpnctl show --file dock.toml --json")]
    Show(Offline),

    /// List the modes that work with every monitor lit, and what rules out the rest
    #[command(after_help = format!("{HEADS}

Examples:
  vidpnctl modes
  vidpnctl modes --pin DP-1=2560x1440@100
  vidpnctl modes --pin DP-1=off --pin DP-2=1920x1080,scaling=any"))]
    Modes {
        /// Fix a head, or leave it dark
        #[arg(long, short, value_name = "HEAD", num_args = 1..)]
        pin: Vec<String>,

        /// List every mode of a monitor that has many
        #[arg(long, short)]
        all: bool,

        /// Leave one set out of the enumeration: [target:|source:|scaling:|rotation:]CONNECTOR
        #[arg(long)]
        pivot: Option<Pivot>,

        #[command(flatten)]
        offline: Offline,
    },

    /// Say whether these heads work together; if not, why, and the nearest that do
    #[command(after_help = format!("{HEADS}
Connectors that are not named are dark.

Examples:
  vidpnctl check DP-1=2560x1440@100 DP-2=2560x1440@60
  vidpnctl check --standard \"DP 1.4\" --dsc 4K@60 4K@60
  vidpnctl check --standard \"HDMI 2.0\" tv.bin=4K@60
  vidpnctl check eDP-1=2560x1600@120 HDMI-A-1=1920x1080@60,picture=2560x1600"))]
    Check {
        /// The heads, such as DP-1=2560x1440@100
        #[arg(value_name = "HEAD", required = true)]
        heads: Vec<String>,

        #[command(flatten)]
        offline: Offline,
    },

    /// Give modes that light every monitor
    #[command(after_help = "Example:\n  vidpnctl recommend --file dock.toml")]
    Recommend(Offline),

    /// Explain the last commits that the driver refused, from any client
    #[command(after_help = "Example:\n  vidpnctl why --device card1")]
    Why,

    /// Add a virtual monitor and print its connector (root or an allowed group)
    #[command(
        after_help = "Examples:\n  vidpnctl add 1920x1080\n  vidpnctl add 2556x1179@120 --hdr --vrr 48-120 --name phone"
    )]
    Add(Add),

    /// Remove a monitor that add has made
    #[command(after_help = "Example:\n  vidpnctl remove Virtual-1")]
    Remove {
        /// The connector that add has printed
        connector: String,
    },

    /// Write a virtual monitor's frames to standard output (root or an allowed group)
    #[command(
        after_help = "Examples:\n  vidpnctl stream Virtual-1 | ffmpeg -i - -colorspace bt709 out.mkv\n  vidpnctl stream Virtual-1 --format ppm --frames 10 > frames.ppm"
    )]
    Stream(Stream),

    /// Let a group add, remove, capture and stream monitors, from now on (root only)
    #[command(after_help = "\
With no --device, that is on the adapter which add uses. An adapter has one group.

Examples:
  vidpnctl allow streamers
  vidpnctl allow testers --device dock")]
    Allow {
        /// The group's name or number
        group: String,
    },

    /// Take back what allow has given, at once and for later boots (root only)
    #[command(after_help = "\
With no --device, that is on every adapter.

Examples:
  vidpnctl deny streamers
  vidpnctl deny --device dock")]
    Deny {
        /// The group's name or number; by default, whichever is allowed
        group: Option<String>,
    },

    /// Create a virtual adapter and print its connectors (root only)
    #[command(after_help = "Example:\n  vidpnctl create dock.toml")]
    Create {
        /// The adapter's description
        #[arg(value_name = "FILE.toml")]
        file: PathBuf,
    },

    /// Destroy a virtual adapter (root only)
    #[command(after_help = "Example:\n  vidpnctl destroy dock")]
    Destroy {
        /// The name in its description
        name: String,
    },

    /// Plug in a virtual monitor, in place of any that is there (root or an allowed group)
    #[command(after_help = "\
With neither --mode nor --edid, the connector's last monitor comes back.

Examples:
  vidpnctl plug DP-2 --mode 2556x1179@120 --mode 1280x800@90 --name phone
  vidpnctl plug HDMI-A-1 --edid tv.bin")]
    Plug(Plug),

    /// Unplug a virtual monitor (root or an allowed group)
    #[command(after_help = "Example:\n  vidpnctl unplug DP-2")]
    Unplug {
        /// The connector, such as DP-2
        connector: String,
    },

    /// Degrade or restore a link of a running virtual adapter (root only)
    #[command(after_help = "\
With no option, it prints the link as it is now.

Examples:
  vidpnctl link hub --standard HBR --lanes 2
  vidpnctl link hub --restore")]
    Link(Link),

    /// Make every flip on a virtual monitor late (root only)
    #[command(after_help = "Example:\n  vidpnctl delay DP-2 50")]
    Delay {
        /// The connector, such as DP-2
        connector: String,

        /// By how long, up to 2000; 0 puts an end to it
        milliseconds: String,
    },

    /// Save what a virtual monitor shows (root or an allowed group)
    #[command(after_help = "Example:\n  vidpnctl capture DP-2 screen.png")]
    Capture {
        /// The connector, such as DP-2
        connector: String,

        /// The picture to write: a .png, a .ppm, or - for a PNG on standard output
        #[arg(value_name = "FILE")]
        file: PathBuf,
    },

    /// Print completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },

    /// Write the manual pages
    Manpages {
        /// The directory for them
        directory: PathBuf,
    },
}

#[derive(Args)]
pub struct Link {
    /// The link's name in the description
    pub name: String,

    /// Its new standard, such as "DP 1.2" or HBR
    #[arg(long, short, value_parser = spelling::standard)]
    pub standard: Option<Standard>,

    /// Its new number of lanes: 1, 2 or 4
    #[arg(long, short)]
    pub lanes: Option<String>,

    /// Make it as it was described again
    #[arg(long, short, conflicts_with_all = ["standard", "lanes"])]
    pub restore: bool,
}

#[derive(Args)]
pub struct Plug {
    /// The connector, such as DP-2
    pub connector: String,

    /// A mode of the monitor, such as 2560x1440@144 or a modeline; the first is preferred
    #[arg(long, short)]
    pub mode: Vec<String>,

    /// The monitor's EDID: binary, or any common dump or log; FILE#CONNECTOR picks one of several
    #[arg(long, short, value_name = "FILE", conflicts_with_all = ["mode", "name", "hdr", "vrr"])]
    pub edid: Option<PathBuf>,

    #[command(flatten)]
    pub monitor: Monitor,
}

#[derive(Args)]
pub struct Add {
    /// Its modes, such as 2556x1179@120 or 4K; the first is preferred
    #[arg(required = true)]
    pub mode: Vec<String>,

    #[command(flatten)]
    pub monitor: Monitor,
}

#[derive(Args, Clone)]
pub struct Monitor {
    /// The monitor takes HDR10
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", value_parser = clap::builder::BoolishValueParser::new())]
    pub hdr: Option<bool>,

    /// The monitor has a variable refresh rate, such as 48-120, or off
    #[arg(long, value_name = "MIN-MAX")]
    pub vrr: Option<String>,

    /// The monitor's name, by which desktops remember it
    #[arg(long)]
    pub name: Option<String>,

    /// The size of the monitor's screen, such as 600x340
    #[arg(long, value_name = "WIDTHxHEIGHT")]
    pub size_mm: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Container {
    /// Uncompressed video with each frame's time, at the size of the first frame
    Mkv,
    /// One binary PPM picture after another, each at its own size
    Ppm,
}

#[derive(Args)]
pub struct Stream {
    /// The connector, such as Virtual-1
    pub connector: String,

    /// What to write
    #[arg(long, short, value_enum, ignore_case = true, default_value = "mkv")]
    pub format: Container,

    /// Stop after this many frames
    #[arg(long, short = 'n', value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub frames: Option<u64>,

    /// The bits a channel; by default 10 for a monitor with HDR, and otherwise 8
    #[arg(long, value_parser = PossibleValuesParser::new(["8", "10"]).try_map(|bits| bits.parse::<u8>()))]
    pub bits: Option<u8>,
}
