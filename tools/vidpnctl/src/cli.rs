// SPDX-License-Identifier: GPL-2.0

//! The command line.

use crate::head::{Head, Pivot};
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;

const HEADS: &str = "\
A head is CONNECTOR=MODE, CONNECTOR=any or CONNECTOR=off, where MODE is WIDTHxHEIGHT[@HZ].
It is an ordinary desktop unless options follow, each after a comma:
  picture=WIDTHxHEIGHT   the size that is drawn, if not the mode's
  scaling=KIND           identity, centred, stretched, aspect, custom or any
  rotation=DEGREES       0, 90, 180, 270 or any
  format=NAME            XRGB8888, RGB565 and so on, or any
  bpc=BITS               bits a channel on the link
  source=NUMBER          the source, from 0: the same for clones; for every head or none
  clock=KHZ              picks one of a monitor's modes that have the same size and rate";

/// Asks the vidpn display driver which modes work together, and makes virtual monitors.
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Examples:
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
}

#[derive(Subcommand)]
pub enum Command {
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
        pin: Vec<Head>,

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
  vidpnctl check eDP-1=2560x1600@120 HDMI-A-1=1920x1080@60,picture=2560x1600"))]
    Check {
        /// The heads, such as DP-1=2560x1440@100
        #[arg(value_name = "HEAD", required = true)]
        heads: Vec<Head>,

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
pub struct Plug {
    /// The connector, such as DP-2
    pub connector: String,

    /// A mode of the monitor, as WIDTHxHEIGHT[@HZ]; the first is preferred
    #[arg(long, short)]
    pub mode: Vec<String>,

    /// The monitor's EDID: binary, hex, or the output of edid-decode or xrandr --verbose
    #[arg(long, short, value_name = "FILE", conflicts_with_all = ["mode", "name", "size_mm"])]
    pub edid: Option<PathBuf>,

    /// The monitor's name, by which desktops remember it
    #[arg(long)]
    pub name: Option<String>,

    /// The size of the monitor's screen, such as 600x340
    #[arg(long, value_name = "WIDTHxHEIGHT")]
    pub size_mm: Option<String>,
}
