# SPDX-License-Identifier: Apache-2.0

# Writes registers.txt as C, VHDL or Markdown.
#
# Usage: awk -v format=c|vhdl|markdown -f generate.awk registers.txt

# Returns the line from field 'first' on.
function text(first,    s, i) {
    s = $first
    for (i = first + 1; i <= NF; i++) {
        s = s " " $i
    }
    gsub(/2\*\*/, "2^", s)
    return s
}

# Defines 'name' as 'value', which is decimal or starts with 0x.
function define(name, value) {
    if (format == "c") {
        print "#define LOFT_NIC_" name " " value
    } else if (format == "vhdl") {
        if (sub(/^0x/, "16#", value)) {
            value = value "#"
        }
        print "    constant " tolower(name) "_c : natural := " value ";"
    }
}

BEGIN {
    license = "SPDX-License-Identifier: Apache-2.0"
    origin = "Generated from vhdl/regs/registers.txt " \
             "by \"make update-registers\"."
    if (format == "c") {
        print "/* " license " */\n\n/* " origin " */\n"
        print "#ifndef LOFT_NIC_REGS_H\n#define LOFT_NIC_REGS_H 1\n"
    } else if (format == "vhdl") {
        print "-- " license "\n\n-- " origin "\n\npackage loft_regs_pkg is\n"
    }
}

$1 == "const" {
    define($2, $3)
    constants = constants "| `" $2 "` | `" $3 "` | " text(4) " |\n"
}

$1 == "reg" {
    reg = $2
    define("REG_" reg, $3)
    if ($4 > 1) {
        define(reg "_WORDS", $4)
    }
    regs = regs "| `" $3 "` | `" reg "` | " $4 " | " $5 " | " text(6) " |\n"
}

$1 == "field" {
    define(reg "_" $2 "_SHIFT", $3)
    if ($4 > 1) {
        define(reg "_" $2 "_WIDTH", $4)
    }
    bits = $4 > 1 ? ($3 + $4 - 1) ":" $3 : $3
    fields = fields "| `" reg "` | " bits " | `" $2 "` | " text(5) " |\n"
}

END {
    if (format == "c") {
        print "\n#endif /* loft-nic-regs.h */"
    } else if (format == "vhdl") {
        print "\nend package;"
    } else {
        print "<!-- " license " -->\n<!-- " origin " -->\n"
        print "# SmartNIC register map\n"
        print "Each port of `loft_nic` has its own copy of these registers. " \
              "They are 32-bit little-endian words, and reading one has no " \
              "side effect. Write-only registers and unlisted offsets read " \
              "as 0. A write of less than a whole word is ignored. " \
              "[The SmartNIC path](smartnic.md) gives the protocol.\n"
        print "## Registers\n"
        print "| Offset | Name | Words | Access | Meaning |"
        print "|---|---|---|---|---|\n" regs
        print "## Fields\n"
        print "| Register | Bits | Name | Meaning |\n|---|---|---|---|\n" fields
        print "## Constants\n"
        printf "| Name | Value | Meaning |\n|---|---|---|\n%s", constants
    }
}
