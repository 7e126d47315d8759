// SPDX-License-Identifier: GPL-2.0

//! The command line.

use crate::{head::Pivot, spelling};
use clap::{Args, Parser, Subcommand};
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
    #[arg(long, short, visible_alias = "link", value_parser = spelling::standard, conflicts_with = "file")]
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

    /// Plug in a virtual monitor, in place of any that is there (root only)
    #[command(after_help = "\
With neither --mode nor --edid, the connector's last monitor comes back.

Examples:
  vidpnctl plug DP-2 --mode 2556x1179@120 --mode 1280x800@90 --name phone
  vidpnctl plug HDMI-A-1 --edid tv.bin")]
    Plug(Plug),

    /// Unplug a virtual monitor (root only)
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

    /// Save what a virtual monitor shows (root only)
    #[command(after_help = "Example:\n  vidpnctl capture DP-2 screen.png")]
    Capture {
        /// The connector, such as DP-2
        connector: String,

        /// The picture to write
        #[arg(value_name = "FILE.png")]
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
    #[arg(long, short, value_name = "FILE", conflicts_with_all = ["mode", "name"])]
    pub edid: Option<PathBuf>,

    /// The monitor's name, by which desktops remember it
    #[arg(long)]
    pub name: Option<String>,

    /// The size of the monitor's screen, such as 600x340
    #[arg(long, value_name = "WIDTHxHEIGHT")]
    pub size_mm: Option<String>,
}
