"""One run, written in the layouts of the makers' programs. Each takes seconds, kelvin and a share of the mass."""

MILLIGRAMS = 8.25
CELSIUS = 273.15


def rows(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def plain(time, temperature, mass):
    return "Time (s),Temperature (K),Mass (mg)\n" + rows("{:.3f},{:.3f},{:.6f}", time, temperature, MILLIGRAMS * mass)


def macfp(time, temperature, mass):
    head = "Time,Temperature,Mass,Heat Flow Rate\n[s],[K],[mg],[W/g]\n"
    return head + rows("{:.3f},{:.3f},{:.6f},0.12", time, temperature, MILLIGRAMS * mass)


def fraction(time, temperature, mass):
    return "time [min],T [degC],mass fraction\n" + rows("{:.5f},{:.3f},{:.6f}", time / 60, temperature - CELSIUS, mass)


def grams(time, temperature, mass):
    return "t/s\tT/K\tm/g\n" + rows("{:.3f}\t{:.3f}\t{:.9f}", time, temperature, MILLIGRAMS * mass / 1e3)


def _netzsch_head(decimal, size):
    return (
        f"#EXPORTTYPE:DATA ALL\n#FILE:board.ngb-ss3\n#FORMAT:NETZSCH5\n#DECIMAL:{decimal}\n#SEPARATOR:SEMICOLON\n"
        f"#MTYPE:TG\n#SAMPLE:board\n#SAMPLE CRUCIBLE MASS /mg:151\n#SAMPLE MASS /mg:{size}\n#M.RANGE /mg:2000\n"
        "#RANGE:27°C/10.0(K/min)/827°C\n#SEGMENT:S1/1\n\n"
    )


def netzsch(time, temperature, mass):
    head = _netzsch_head("POINT", MILLIGRAMS) + "##Temp./°C;Time/min;DSC/(mW/mg);Mass/%;DTG/(%/min);Segment\n"
    return head + rows("{:9.5f};{:9.5f};0.10200;{:9.5f};-0.0100;1", temperature - CELSIUS, time / 60, 100 * mass)


def netzsch_change(time, temperature, mass):
    """With decimal commas, and the mass as its change since the start."""
    head = _netzsch_head("COMMA", "8,25") + "##Temp./°C;Time/min;Mass loss/mg\n"
    body = rows("{:9.5f};{:9.5f};{:9.5f}", temperature - CELSIUS, time / 60, MILLIGRAMS * (mass - 1))
    return head + body.replace(".", ",")


def netzsch_untimed(time, temperature, mass):
    head = _netzsch_head("POINT", MILLIGRAMS) + "##Temp./°C;Mass/%\n"
    return head + rows("{:9.5f};{:9.5f}", temperature - CELSIUS, 100 * mass)


def universal_analysis(time, temperature, mass):
    """TA's older program names the columns above the table, and marks events by rows with a negative time."""
    head = (
        "CLOSED\nVersion\t2.0\nInstrument\tTGA Q500\nSample\tboard\nSize\t8.25000\tmg\nMethod\tRamp\nNsig\t5\n"
        "Sig1\tTime (min)\nSig2\tTemperature (°C)\nSig3\tWeight (mg)\nSig4\tBalance Purge Flow (mL/min)\n"
        "Sig5\tSample Purge Flow (mL/min)\nOrgMethod\t1: Ramp 10.00 °C/min to 827.00 °C\nStartOfData\n"
    )
    body = rows("{:.6f}\t{:.4f}\t{:.6f}\t40.01\t59.98", time / 60, temperature - CELSIUS, MILLIGRAMS * mass)
    return head + "-3.000000\t60.00000\t1.000000\t0.00\t0.00\n" + body + "-1.000000\t827.0000\t2.000000\t0.00\t0.00\n"


def trios(time, temperature, mass):
    """TA's newer program repeats the header for each step."""
    head = "Filename\tboard\nInstrument type\tTGA550\nSample Mass\t8.25 mg\n\n"
    names = "Time\tTemperature\tWeight\tWeight\tDeriv. Weight\nmin\t°C\tmg\t%\t%/°C\n"
    columns = time / 60, temperature - CELSIUS, MILLIGRAMS * mass, 100 * mass
    first, second = (
        rows("{:.4f}\t{:.2f}\t{:.5f}\t{:.4f}\t0.01", *(column[part] for column in columns))
        for part in (slice(40), slice(40, None))
    )
    step = "[step]\nRamp 10.00 °C/min\n" + names
    return f"{head}{step}{first}\n{step}{second}"


def mettler(time, temperature, mass):
    """The programme's temperature Tr runs ahead of the sample's Ts."""
    form = "{:>15}" * 5
    head = (
        "Title" + " " * 50 + "04.03.2026 18:00\n" + "_" * 80 + "\n\nSampleID:\n  board, 8.2500 mg\nResults:\nCurve:\n"
    )
    head += (
        form.format("Index", "t", "Ts", "Tr", "Value") + "\n" + form.format("", "[s]", "[°C]", "[°C]", "[mg]") + "\n"
    )
    celsius = temperature - CELSIUS
    body = rows(
        "{:15d}{:15.6g}{:15.3f}{:15.3f}{:15.6g}", range(len(time)), time, celsius, celsius + 9, MILLIGRAMS * mass
    )
    return head + body + "\n\nLastKeyWD:\n  Alumina 70ul\n  Weight  : 180.412 mg\n\n" + "_" * 80 + "\n   STARe SW 17.00"


def pyris(time, temperature, mass):
    """PerkinElmer's names take two lines and have no units. A blank run stands beside the sample's weight."""
    head = (
        "Filename:\tC:\\Pyris\\data\\board.tg8d \nSample ID:\tboard \nSample Weight:\t8.250 mg \nInitial Conditions \n"
        "Temperature:\t 27.00 °C \nMethod Steps: \n1)\tHold for 1.0 min at 27.00°C \n \n"
        "2)\tHeat from 27.00°C to 827.00°C at 10.00°C/min \n \n1) TGA Isothermal \n"
        "\tTime     \tUnsubtracted\tBaseline     \tProgram     \tSample     \tSample     \tBalance      \n"
        "\t          \tWeight     \tWeight     \tTemperature\tTemperature\tPurge Flow\tPurge Flow \n"
    )
    celsius, blank = temperature - CELSIUS, 2e-4 * (temperature - 300)
    columns = time / 60, MILLIGRAMS * mass + blank, blank, celsius + 9, celsius
    first, second = (
        rows("\t{:.6f}" * 5 + "\t45.000000\t69.900000 ", *(column[part] for column in columns))
        for part in (slice(40), slice(40, None))
    )
    tail = " \n\tTEMPERATURE CALIBRATION INPUTS: \nAlumel \t 154.200\t 160.100\t\t 163.000\t\tUsed \n"
    return f"{head}{first}2) TGA Temperature Scan \n{second}{tail}"
