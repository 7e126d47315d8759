// SPDX-License-Identifier: GPL-2.0
/*
 * A card whose buffers a process can map and the kernel cannot, as xe's. QEMU has no device whose
 * driver exports such buffers. It cannot be unloaded.
 */
#include <linux/device.h>
#include <linux/module.h>
#include <linux/slab.h>

#include <drm/drm_drv.h>
#include <drm/drm_file.h>
#include <drm/drm_gem_shmem_helper.h>
#include <drm/drm_ioctl.h>

static const struct drm_gem_object_funcs without_vmap = {
	.free = drm_gem_shmem_object_free,
	.pin = drm_gem_shmem_object_pin,
	.unpin = drm_gem_shmem_object_unpin,
	.get_sg_table = drm_gem_shmem_object_get_sg_table,
	.mmap = drm_gem_shmem_object_mmap,
	.vm_ops = &drm_gem_shmem_vm_ops,
};

static struct drm_gem_object *create_object(struct drm_device *card, size_t size)
{
	struct drm_gem_shmem_object *shmem = kzalloc(sizeof(*shmem), GFP_KERNEL);

	if (!shmem)
		return ERR_PTR(-ENOMEM);
	shmem->base.funcs = &without_vmap;
	return &shmem->base;
}

DEFINE_DRM_GEM_FOPS(fops);

static const struct drm_driver driver = {
	.driver_features = DRIVER_GEM,
	.fops = &fops,
	.gem_create_object = create_object,
	.dumb_create = drm_gem_shmem_dumb_create,
	.name = "unmappable",
	.desc = "Buffers that the kernel cannot map",
	.major = 1,
};

static int __init unmappable_init(void)
{
	struct device *parent = root_device_register("unmappable");
	struct drm_device *card;

	if (IS_ERR(parent))
		return PTR_ERR(parent);
	card = drm_dev_alloc(&driver, parent);
	return IS_ERR(card) ? PTR_ERR(card) : drm_dev_register(card, 0);
}
module_init(unmappable_init);

MODULE_DESCRIPTION("An exporter with no vmap, for vidpn's tests");
MODULE_LICENSE("GPL");
