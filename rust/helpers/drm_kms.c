// SPDX-License-Identifier: GPL-2.0

#include <drm/clients/drm_client_setup.h>
#include <drm/drm_atomic.h>
#include <drm/drm_client_event.h>
#include <drm/drm_debugfs.h>
#include <drm/drm_debugfs_crc.h>
#include <drm/drm_drv.h>
#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/dma-fence.h>
#include <linux/sched/signal.h>
#include <linux/sysfs.h>

#if IS_ENABLED(CONFIG_RUST_DRM_KMS)

/* These two are inline only in a kernel that has no users but root. */
#ifndef CONFIG_MULTIUSER
__rust_helper bool rust_helper_ns_capable_noaudit(struct user_namespace *ns, int cap)
{
	return ns_capable_noaudit(ns, cap);
}

__rust_helper int rust_helper_in_group_p(kgid_t group)
{
	return in_group_p(group);
}
#endif

__rust_helper int rust_helper_fatal_signal_pending(struct task_struct *task)
{
	return fatal_signal_pending(task);
}

__rust_helper int rust_helper_restart_syscall(void)
{
	return restart_syscall();
}

__rust_helper bool rust_helper_drm_firmware_drivers_only(void)
{
	return drm_firmware_drivers_only();
}

__rust_helper bool
rust_helper_drm_atomic_crtc_needs_modeset(const struct drm_crtc_state *state)
{
	return drm_atomic_crtc_needs_modeset(state);
}

/* bindgen's accessors for bit-fields need a reference to the whole state. */
__rust_helper bool
rust_helper_drm_crtc_state_rerouted(const struct drm_crtc_state *state)
{
	return state->mode_changed || state->connectors_changed;
}

__rust_helper void
rust_helper_dma_fence_set_error(struct dma_fence *fence, int error)
{
	dma_fence_set_error(fence, error);
}

__rust_helper void rust_helper_dma_fence_put(struct dma_fence *fence)
{
	dma_fence_put(fence);
}

#ifndef CONFIG_DRM_CLIENT
__rust_helper void rust_helper_drm_client_dev_unregister(struct drm_device *dev)
{
	drm_client_dev_unregister(dev);
}
#endif

#ifndef CONFIG_DRM_CLIENT_SETUP
__rust_helper void
rust_helper_drm_client_setup(struct drm_device *dev,
			     const struct drm_format_info *format)
{
	drm_client_setup(dev, format);
}
#endif

__rust_helper void rust_helper_dev_set_uevent_suppress(struct device *dev,
						       int val)
{
	dev_set_uevent_suppress(dev, val);
}

#ifndef CONFIG_SYSFS
__rust_helper int
rust_helper_sysfs_create_link(struct kobject *kobj, struct kobject *target,
			      const char *name)
{
	return sysfs_create_link(kobj, target, name);
}

__rust_helper void
rust_helper_sysfs_remove_link(struct kobject *kobj, const char *name)
{
	sysfs_remove_link(kobj, name);
}
#endif

#ifndef CONFIG_DEBUG_FS
__rust_helper void
rust_helper_drm_debugfs_add_file(struct drm_device *dev, const char *name,
				 int (*show)(struct seq_file *, void *),
				 void *data)
{
	drm_debugfs_add_file(dev, name, show, data);
}

__rust_helper int
rust_helper_drm_crtc_add_crc_entry(struct drm_crtc *crtc, bool has_frame,
				   u32 frame, u32 *crcs)
{
	return drm_crtc_add_crc_entry(crtc, has_frame, frame, crcs);
}
#endif

#endif /* CONFIG_RUST_DRM_KMS */
