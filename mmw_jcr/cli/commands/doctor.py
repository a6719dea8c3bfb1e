"""``mmw-jcr doctor``: find out why a kit does not work."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.live_options import DemoCfgOption, demo_lines, terminate_like_ctrl_c, with_connection
from mmw_jcr.cli.options import BoardOption, JsonOption, OptionalConfig
from mmw_jcr.cli.output import print_json, printable

if TYPE_CHECKING:
    from mmw_jcr.device import Connection


@with_connection
def doctor(
    connection: "Connection",
    config: OptionalConfig = None,
    board: BoardOption = None,
    demo_cfg: DemoCfgOption = None,
    mend: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the --config, mended for the board's firmware.")
    ] = None,
    as_json: JsonOption = False,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Also capture three frames, and write a ZIP file for a bug report."
        ),
    ] = None,
) -> None:
    """Check network, card, board and firmware one by one, and name the remedy.

    The radar is started only for --report.
    """
    from contextlib import ExitStack
    from dataclasses import asdict

    from mmw_jcr.device.doctor import Finding, diagnose
    from mmw_jcr.errors import ConfigError, DeviceError

    if mend and not config:
        raise ConfigError("--mend needs the configuration to mend; name it with --config")
    findings: list[Finding] = []

    def show(finding: Finding) -> None:
        findings.append(finding)
        if not as_json:
            print(printable(f"{finding.verdict:<8} {finding.check:<15} {finding.detail}"), flush=True)

    with terminate_like_ctrl_c(), ExitStack() as stack:
        archive = None
        if report:
            from mmw_jcr.cli.kit_report import KitReport

            named = [one for one in (config, board, demo_cfg, mend, report) if one]
            archive = stack.enter_context(KitReport(report, connection, named))
            archive.findings = findings
        lines = demo_lines(demo_cfg)
        for finding in diagnose(connection, config, board, lines, mend):
            show(finding)
        if archive:
            show(archive.capture(config, board, lines))
    if as_json:
        checks = [asdict(finding) for finding in findings]
        print_json({"checks": checks} | ({"report": str(report)} if report else {}))
    elif report:
        print(printable(f"\nThe report is in {report}."))
    if failed := [finding.check for finding in findings if finding.verdict == "failed"]:
        raise DeviceError(f"the kit is not ready; see what is said about: {', '.join(failed)}")


def register(app: typer.Typer) -> None:
    app.command()(doctor)
