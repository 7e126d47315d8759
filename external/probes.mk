# SPDX-License-Identifier: GPL-2.0
#
# Compiles each section of probes.c alone. probes.h defines the name of each one that compiles, and
# the compiler's complaint about any other is in its .probe.log.

probes := $(shell sed -n 's/^.ifdef \(HAS_.*\)/\1/p' $(obj)/external/probes.c)

quiet_cmd_probe = PROBE   $*
      cmd_probe = \
	if $(CC) $(c_flags) -Wno-error -D$* -fsyntax-only $< 2> $@.log; \
	then echo '$(pound)define $* 1'; fi > $@

# A probe that fails leaves no list of the headers that it has read, so these stand for them.
$(obj)/%.probe: $(obj)/external/probes.c $(objtree)/include/config/auto.conf \
		$(objtree)/Module.symvers FORCE
	$(call if_changed,probe)

quiet_cmd_probes = GEN     $@
      cmd_probes = cat $(real-prereqs) > $@

$(obj)/probes.h: $(probes:%=$(obj)/%.probe) FORCE
	$(call if_changed,probes)

targets += $(probes:=.probe) probes.h
