"""NMEA sentences."""

from baliza.cli.decoding import LineDecoder, Options

SIMULATORS: dict[str, object] = {}


def decoder(options: Options) -> LineDecoder:
    from baliza_codec import nmea

    device = options.device or "nmea:input"
    return lambda text, now: [] if nmea.is_other_sentence(text) else [nmea.decode_rmc(text, device, now)]
