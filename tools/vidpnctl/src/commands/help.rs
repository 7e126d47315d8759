// SPDX-License-Identifier: GPL-2.0

//! The groups in which `--help` lists the commands, and the options that it leaves out.

use clap::Command;

/// Each group's heading and its first command. It has the commands up to the next group's first.
const GROUPS: [(&str, &str); 4] = [
    ("Ask which modes work", "check"),
    ("Add a monitor to a desktop", "add"),
    ("Make and test virtual adapters", "create"),
    ("Other", "completions"),
];

/// Each global option, and the commands that take it but on which it has no effect.
const IDLE: [(&str, &[&str]); 2] = [
    ("json", &["stream", "completions", "manpages"]),
    (
        "device",
        &["create", "destroy", "service", "completions", "manpages"],
    ),
];

/// Returns `cli` with each global option hidden in the commands on which it has no effect.
pub fn without_idle_options(cli: Command) -> Command {
    let globals = Vec::from_iter(cli.get_arguments().cloned());
    cli.mut_subcommands(|command| {
        let name = command.get_name().to_owned();
        let idle = IDLE.iter().filter(|(_, names)| names.contains(&&*name));
        let options = idle.filter_map(|(id, _)| globals.iter().find(|arg| arg.get_id() == id));
        command.args(options.map(|option| option.clone().hide(true)))
    })
}

/// Returns `cli` with its commands in groups. clap has one heading for the commands of a command, so
/// each group is rendered as a command of its own.
pub fn grouped(cli: Command) -> Command {
    let all = Vec::from_iter(cli.get_subcommands());
    let starts_group = |command: &Command| GROUPS.iter().any(|g| g.1 == command.get_name());
    let groups = all.chunk_by(|_, next| !starts_group(next));
    let mut template = String::from("{about-with-newline}\n{usage-heading} {usage}\n\n");
    for ((heading, _), commands) in GROUPS.iter().zip(groups) {
        let mut group = Command::new("group")
            .disable_help_flag(true)
            .disable_help_subcommand(true)
            .subcommand_help_heading(heading)
            .subcommands(commands.iter().copied().cloned())
            .help_template("{all-args}");
        template += &format!("{}\n", group.render_help().ansi());
    }
    let style = cli.get_styles().get_header();
    template += &format!("{style}Options:{style:#}\n{{options}}{{after-help}}");
    cli.help_template(template)
}
