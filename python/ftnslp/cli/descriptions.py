"""What `--help` says about each subcommand. The manual's command reference shows the same text."""

import argparse
import textwrap
from typing import NamedTuple


class Description(NamedTuple):
    """A one-line `summary`, the `arguments` of the usage line, the `text`, and examples."""

    summary: str
    arguments: str
    text: str
    examples: tuple[str, ...]

    @property
    def epilog(self) -> str:
        """The examples, under a heading."""
        return "\n  ".join(["examples:", *self.examples])


class HelpFormatter(argparse.HelpFormatter):
    """Wraps each paragraph separately, and does not wrap those with indented command lines."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        paragraphs = (
            each if "\n  " in each else textwrap.fill(each, width, break_on_hyphens=False)
            for each in text.split("\n\n")
        )
        return textwrap.indent("\n\n".join(paragraphs), indent)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)  # keeps flags such as --a-b whole


PROGRAM = (
    "Symbol-level precoding (SLP) with faster-than-Nyquist (FTN) signalling, for GNU Radio. One "
    "transmitter with N antennas serves K single-antenna users. Run `ftnslp COMMAND --help` for "
    "the options of a command. Numbers may be written as 2.4e9 or 2.4G."
)
EXIT_STATUSES = (
    "The exit status is 0 on success, 2 for invalid settings or file contents, 130 after Ctrl-C, "
    "and 1 for any other failure."
)
_NO_HARDWARE = (
    "The uhd (USRP) and soapy (SoapySDR) radios have been tested only against software models, "
    "never on radio hardware."
)

DESCRIPTIONS = {
    "loopback": Description(
        "simulate the link on a random or measured channel",
        "[options]",
        "Send random symbols through the precoder, a simulated channel and the receivers, in one "
        "GNU Radio flowgraph. The receivers have perfect timing, and there are no frames or "
        "packets. The transmitter has exact channel state information (CSI) unless you add an "
        "estimation error or fading.\n\n"
        "The command prints each user's symbol error rate, the sum rate, the transmit power, the "
        "spectral efficiency, the peak-to-average power ratio (PAPR) and the adjacent-channel "
        "leakage ratio (ACLR).",
        (
            "ftnslp loopback --users 2 --antennas 4 --constellation 16qam --target-sinr-db 20",
            "ftnslp loopback --precoder rzf --transmit-snr-db 20 --out results",
        ),
    ),
    "transfer": Description(
        "send files over the packet link, on a simulated radio",
        "FILE [FILE ...] --out DIR [options]",
        "Send one file to each user over the packet link. The transmitter and all receivers run "
        "in one process on the virtual radio, which simulates the channel and the faults of real "
        "radios. The receivers estimate the channel and report this channel state information "
        "(CSI) to the transmitter, which also sends lost packets again. Time is simulated, so the "
        "same seed always gives the same result.\n\n"
        "The command prints the goodput (the rate of correctly delivered data), the packet loss "
        "and each user's error vector magnitude (EVM). The exit status is 1 if a file does not "
        "arrive complete.",
        (
            "ftnslp transfer a.bin b.bin --out received",
            "ftnslp transfer a.bin b.bin --out received --snr-db 20 --doppler-hz 2.7",
        ),
    ),
    "tx": Description(
        "transmit files or UDP datagrams on a radio",
        "[FILE ...] [options]",
        "Run the transmitter of the packet link in real time. It sends one file, or one stream of "
        "UDP datagrams, to each user. Start one `ftnslp rx` per user, with the same link "
        "settings. The receivers return channel state information (CSI) and acknowledgements over "
        "IP, to the address given by --feedback. While it runs, the command shows each user's "
        "data rate, packet loss and error vector magnitude (EVM).\n\n"
        f"{_NO_HARDWARE} You must hold a licence for any band in which you transmit.",
        (
            "ftnslp tx a.bin b.bin --users 2 --antennas 2",
            "ftnslp tx a.bin b.bin --users 2 --antennas 2 --radio file --path air",
        ),
    ),
    "rx": Description(
        "receive one user's file or UDP datagrams from a radio",
        "[--user K] [options]",
        "Run one user's receiver of the packet link. It decodes the frames of `ftnslp tx` from a "
        "radio or from a recording, and writes the file or forwards the UDP datagrams. Give it "
        "the same link settings as the transmitter; a SigMF (Signal Metadata Format) recording "
        "made by gr-ftnslp already contains them. The receiver returns channel state information "
        "(CSI) and acknowledgements over IP. While it runs, it shows the data rate, the packet "
        "loss, the error vector magnitude (EVM) and the signal level in dB relative to full scale "
        f"(dBFS).\n\n{_NO_HARDWARE}",
        (
            "ftnslp rx --user 0 --users 2 --antennas 2 --out received",
            "ftnslp rx --user 1 --radio file --path air --out received",
        ),
    ),
    "key": Description(
        "create a key that authenticates the receivers' feedback",
        "FILE [--json]",
        "Create a secret key for the feedback connection. Copy the file to the transmitter and to "
        "every receiver, and pass it to `ftnslp tx` and `ftnslp rx` with --key. The transmitter "
        "then accepts reports only from receivers that have the key. The key does not encrypt "
        "the data that is sent over the air.",
        ("ftnslp key lab.key",),
    ),
    "rehearse": Description(
        "test tx and rx, or your own program, on software radios",
        "FILE [FILE ...] --out DIR [options]\n       %(prog)s [options] --run [COMMAND ...]",
        "Test a radio set-up without hardware. The programs use the real UHD (USRP Hardware "
        "Driver) or SoapySDR library, which opens a software radio: a software model of a device "
        "such as the B210. The models follow the drivers' source code, and have not been compared "
        "with radio hardware. Everything runs in a network namespace with no access to a "
        "network.\n\n"
        "With files, the command starts `ftnslp tx` and one `ftnslp rx` per user, and prints "
        "their summaries. The receivers report channel state information (CSI) as they would on "
        "real radios. With --run, it starts your own command instead. The environment variables "
        "FTNSLP_TX and FTNSLP_RX then hold the device arguments for the transmitter and the "
        "receivers. Always pass these arguments, because USB devices remain accessible.",
        (
            "ftnslp rehearse a.bin b.bin --out received --model b210",
            "ftnslp rehearse --model x310 --run python3 my_flowgraph.py",
        ),
    ),
    "design": Description(
        "predict a link's bandwidth, rate and power on a channel",
        "[options]",
        "Calculate the main figures of a link on one channel, without running a flowgraph. The "
        "channel is random, or comes from a file of channel state information (CSI).\n\n"
        "The command prints α_min (the smallest α that loses no information), the bandwidth, the "
        "guard and delay that the precoder chooses, the error-free rate, the spectral efficiency, "
        "the transmit power, and suitable sample rates for each USRP model. Those rates are "
        "calculated, and have not been tested on radio hardware.",
        (
            "ftnslp design --alpha 0.9 --channel tdl-a",
            "ftnslp design --users 2 --antennas 2 --snr-db 20 --out design",
        ),
    ),
    "experiment": Description(
        "run one of the paper's experiments, or a comparison of precoders",
        "NAME --out DIR [options]",
        "Run one of the studies that come with gr-ftnslp, and write its results as a table "
        "(results.csv) and as plots. The study file is also copied to the output folder, where "
        "you can edit it and run it with `ftnslp sweep`. To resume an interrupted run, repeat the "
        "command. A full run can take a long time, so try --quick first.\n\n"
        "The paper is W. A. Martins, S. Chatzinotas and B. Ottersten, Frequency-packed "
        "Faster-than-Nyquist Signaling via Symbol-level Precoding for Multi-user MISO Redundant "
        "Transmissions (2021).",
        (
            "ftnslp experiment textbook --quick --out textbook",
            "ftnslp experiment fair --quick --out fair --precoder my_precoder.py:Regularised",
        ),
    ),
    "sweep": Description(
        "run a Monte Carlo study over a grid of settings",
        "STUDY.toml --out DIR [options]",
        "Run the Monte Carlo study that a TOML file describes. Each scheme of the study is "
        "simulated at each point of a grid of settings, over many channel realisations. The "
        "results are written as a table (results.csv) and as plots. Each finished realisation is "
        "stored, so you can resume an interrupted run by repeating the command.",
        (
            "ftnslp sweep study.toml --out results --quick",
            "ftnslp sweep study.toml --out results --workers 2 --precoder rzf",
        ),
    ),
    "csi": Description(
        "summarise and plot a file of channel state information (CSI)",
        "FILE [options]",
        "Read a file of channel state information (CSI), print how it was interpreted, and plot "
        "it. The summary gives the numbers of snapshots, users and antennas, the order of the "
        "axes, each user's gain, and the condition number of the channel. Use this command to "
        "check a file before you pass it to another command with --csi. The options that start "
        "with --csi- are the same in those commands.",
        (
            "ftnslp csi channel.npz",
            "ftnslp csi channel.mat --csi-variable H --csi-axes user,antenna,tap --out plots",
        ),
    ),
    "doctor": Description(
        "check the installation, and explain how to fix each fault",
        "[--json]",
        "Check the Python interpreter, GNU Radio, NumPy, the compiled C++ kernels, the Python "
        "libraries, the block path of GNU Radio Companion (GRC), and the bindings of the USRP "
        "Hardware Driver (UHD). For each check that fails, the command explains what to do. It "
        "does not search for radios.",
        ("ftnslp doctor",),
    ),
    "bench": Description(
        "measure the speed of the solvers, or of your link, on this machine",
        "[options]",
        "Measure speed on this machine. By default, the command times the precoder on a set of "
        "standard cases, and compares it with general-purpose solvers. It also measures the time "
        "from new channel state information (CSI) to the first precoded block.\n\n"
        "If you give --config, --precoder, --channel, --csi or any link setting, it measures the "
        "symbol rates that the transmitter and the receiver of that link can sustain, and says "
        "whether the link can run in real time. This measurement needs GNU Radio.",
        ("ftnslp bench --case small --quick", "ftnslp bench --users 2 --antennas 2 --quick"),
    ),
    "grc": Description(
        "open GNU Radio Companion with the gr-ftnslp blocks",
        "[FILE] [--compile DIR]",
        "Start GNU Radio Companion (GRC) with the search paths set so that it finds the gr-ftnslp "
        "blocks and their Python package. If FILE is the name of an example, the example is first "
        "copied to the current folder.",
        ("ftnslp grc closed_loop_qt", "ftnslp grc loopback --compile programs"),
    ),
}
