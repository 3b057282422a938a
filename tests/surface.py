"""Lists what programs may rely on. Run it at a release, into tests/released/COMMIT/surface.txt."""

import argparse
import inspect
import sys
from pathlib import Path

import yaml
from gnuradio import ftnslp
from gnuradio.ftnslp import cli

# The members that the manual names, besides the constructors.
MEMBERS = {
    "Link": "replace points amplitudes packing_ratio min_alpha exact_alpha symbol_period bandwidth "
    "oversampling waveform_rate region_outline",
    "Precoder": "precode flush serialise update guard delay amplitudes link stats",
    "PrecoderProtocol": "precode",
    "ZeroForcing": "precode demodulate guard",
    "blocks.Transmitter": "set_csi set_link set_taps own_stats",
    "blocks.SlpPrecoder": "set_csi set_link set_taps",
    "blocks.ZfPrecoder": "set_csi set_link set_taps",
    "blocks.Channel": "set_noise_variance set_link set_doppler_hz set_csi_interval "
    "set_csi_error_db set_amplifier_saturation set_amplifier_smoothness",
    "blocks.Meter": "symbols errors error_rates power",
    "blocks.Framer": "set_csi set_link",
    "blocks.PacketTransmitter": "set_csi set_link",
    "blocks.Synchroniser": "evm",
    "blocks.PacketReceiver": "status",
    "blocks.PacketDecoder": "delivered lost",
    **{f"radios.{name}": "faults" for name in ftnslp.radios.__all__},
    **{
        f"radios.{driver}{end}": "faults set_gain set_frequency"
        for driver in ("Usrp", "Soapy")
        for end in ("Sink", "Source")
    },
    "radios.VirtualRadio": "faults set_snr_db set_cfo_hz set_sfo_ppm set_doppler_hz "
    "set_phase_noise_deg set_dc_offset set_drops_per_second set_amplifier_saturation "
    "set_amplifier_smoothness",
}


def _callable(name, value):
    yield name
    if inspect.isclass(value) and issubclass(value, Exception):
        return
    if callable(value):
        signature = inspect.signature(value.__init__ if inspect.isclass(value) else value)
        for place, each in enumerate(signature.parameters.values()):
            where = place if each.kind == each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
            default = each.default if isinstance(each.default, int | float | str | None) else "…"
            yield f"{name}({where}: {each.name} = {default})"


def _python():
    theory = [name for name in vars(ftnslp.theory) if not name.startswith("_")]
    for prefix, module, names in (
        ("", ftnslp, ftnslp.__all__),
        ("theory.", ftnslp.theory, theory),
        ("blocks.", ftnslp.blocks, ftnslp.blocks.__all__),
        ("radios.", ftnslp.radios, ftnslp.radios.__all__),
    ):
        for name in names:
            value = getattr(module, name)
            yield from _callable(prefix + name, value)
            for member in MEMBERS.get(prefix + name, "").split():
                yield from _callable(f"{prefix}{name}.{member}", getattr(value, member))


def _flags():
    for name in cli.COMMANDS:
        actions = cli._parser([name])._actions
        (commands,) = (each for each in actions if isinstance(each, argparse._SubParsersAction))
        for action in commands.choices[name]._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"ftnslp {name} {flag}"
                yield from (f"ftnslp {name} {flag} {each}" for each in action.choices or ())


def _companion(folder):
    for path in sorted(folder.glob("*.yml")):
        block = yaml.safe_load(path.read_text())
        yield f"grc {block['id']}"
        for parameter in block["parameters"]:
            yield f"grc {block['id']} {parameter['id']} = {parameter.get('default')}"
        for side in ("inputs", "outputs"):
            for port in block.get(side, []):
                yield f"grc {block['id']} {side} {port.get('id', port.get('label'))}"


def surface(root):
    return [*_python(), *_flags(), *_companion(Path(root) / "grc")]


if __name__ == "__main__":
    print(*surface(sys.argv[1]), sep="\n")
