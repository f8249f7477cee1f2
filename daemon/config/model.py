"""The config's keys, types and defaults."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SecretStr, model_validator

from daemon.units import parse_frequency_hz
from detectors.terms import Side, Signal

Frequency = Annotated[float, BeforeValidator(parse_frequency_hz)]
NumberOrTable = float | Path


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class ReceiverConfig(Section):
    device: str = "rtlsdr"
    sample_rate: Frequency = 2.4e6
    gain_db: float | None = None
    ppm: float = Field(0.0, ge=-500, le=500)
    bias_tee: bool = False
    full_scale_dbuv: NumberOrTable | None = None
    antenna_factor_db: NumberOrTable | None = None
    antenna_field: Literal["electric", "magnetic"] = "electric"  # magnetic: a loop whose factor gives dBµA/m
    cable_loss_db: NumberOrTable = 0.0
    lna_gain_db: NumberOrTable = 0.0
    antenna_side: Side = "both"
    antenna_beamwidth_deg: float | None = Field(None, gt=0, le=360)


class ChannelConfig(Section):
    frequency: Frequency
    until: Frequency | None = None  # makes it a range: channels from `frequency` to here
    step: Frequency | None = None  # within a range; by default the RBW
    signal: Signal = "broadband"
    offset_db: float = 0.0
    spacing_hz: Frequency | None = None
    tolerance_ppm: float = Field(5.0, ge=0, le=200)
    receiver: int | None = Field(None, ge=1)  # counted from 1; by default channels are shared out by frequency

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.until is not None and self.until <= self.frequency:
            raise ValueError("`until` must be above `frequency`")
        if self.step is not None and self.until is None:
            raise ValueError("`step` needs `until`")
        if self.spacing_hz is not None and self.signal != "carrier":
            raise ValueError('`spacing_hz` needs signal = "carrier"')
        return self


class GpsConfig(Section):
    gpsd: str | None = None  # host:port


class MqttConfig(Section):
    url: str
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    password_env: str | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None


class WebConfig(Section):
    enabled: bool = True
    listen: str = "127.0.0.1:8787"
    token: SecretStr | None = None
    token_file: Path | None = None
    tiles: str = "none"  # "none", "osm", a URL template, or an MBTiles file


class StorageConfig(Section):
    clip_budget_mb: float = Field(2000.0, ge=0)
    min_free_mb: float = Field(200.0, ge=0)


class Config(Section):
    vehicle: str = "van-1"
    standard: str = "en50083-8"  # a name, or the path of a limit file
    data_dir: Path = Path("/var/lib/leakdrive")
    ambient: Path | None = None
    receiver: tuple[ReceiverConfig, ...] = Field((ReceiverConfig(),), min_length=1)
    channel: tuple[ChannelConfig, ...] = ()
    gps: GpsConfig = GpsConfig()
    mqtt: MqttConfig | None = None
    web: WebConfig = WebConfig()
    storage: StorageConfig = StorageConfig()
