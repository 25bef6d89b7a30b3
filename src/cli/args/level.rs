//! The flags `-0` to `-9`. Of these and `--best`, the last one given counts.

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

const LEVELS: [&str; 10] = ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"];

pub struct Level(pub Option<u8>);

impl Args for Level {
    fn augment_args(command: Command) -> Command {
        let levels = ('0'..).zip(LEVELS).map(|(digit, id)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue);
            let flag = flag.overrides_with_all(LEVELS).overrides_with("best");
            match digit {
                '1' => flag
                    .long("fast")
                    .help("The least effort; -2 to -8 lie between [default: -6]"),
                '9' => flag.help("The greatest effort; higher numbers mean the same"),
                _ => flag.hide(true),
            }
        });
        // zstd asks for this beside its highest levels.
        let ultra = Arg::new("ultra").long("ultra").action(ArgAction::SetTrue);
        command.args(levels).arg(ultra.hide(true))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        let given = (0..).zip(LEVELS).find(|(_, id)| matches.get_flag(id));
        Ok(Self(given.map(|(level, _)| level.max(1))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        self.0 = Self::from_arg_matches(matches)?.0.or(self.0);
        Ok(())
    }
}
